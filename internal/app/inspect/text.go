package inspect

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"text/tabwriter"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/atsc3gw/atsc3gw/internal/output/report"
)

// WriteText writes the report for a person to read.
func (r *Report) WriteText(out io.Writer) error {
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	line := func(format string, values ...any) {
		for i, value := range values {
			if text, ok := value.(string); ok {
				values[i] = printable(text)
			}
		}

		fmt.Fprintf(w, format+"\n", values...)
	}

	line("%s: %d datagrams in %.1f s", r.Input.Spec, r.Input.Packets, r.Seconds)
	line("LLS tables: %s", strings.Join(slices.Sorted(maps.Keys(r.Tables)), ", "))
	if r.Input.Message != "" {
		line("Warning: %s", r.Input.Message)
	}

	for _, s := range r.Services {
		line("\n%s (%s, %s)", strings.TrimSpace(s.Channel+" "+s.Name), s.ID, s.Protocol)
		if s.Reason != "" {
			line("  %s: %s", string(s.State), s.Reason)
		}

		line(
			"  signaling: %s; files: %d; loss: %.2f%%",
			cmp.Or(strings.Join(s.Signaling, ", "), "none"),
			s.Files,
			100*s.Loss,
		)

		line("  signature: %s (%s)", string(s.Signature.State), s.Signature.Reason)
		for _, t := range s.Tracks {
			line("  %s\t%s\t%s\t%s\t%d kbit/s\t%d segments\t%.1f s\t%.1f s missing",
				t.Flow, string(t.Kind), t.Codec, detail(t), (t.Bitrate+500)/1000, t.Segments, t.Seconds, t.Missing)
		}
	}

	if len(r.Faults) == 0 {
		line("\nNo faults.")
	} else {
		line("\nFaults:")
	}

	for _, f := range r.Faults {
		line("  %d\t%s\t%s\tlast: %s", f.Count, f.Service, string(f.Reason), f.Last)
	}

	return w.Flush()
}

func detail(t report.Track) string {
	if t.Width > 0 {
		return fmt.Sprintf("%dx%d", t.Width, t.Height)
	}

	return t.Language
}

// printable replaces control characters, so that broadcast text cannot steer the terminal.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if !unicode.IsPrint(r) {
			return unicode.ReplacementChar
		}

		return r
	}, text)
}

// WriteJSON writes the report with all control and direction characters escaped, so that none steers the terminal.
func (r *Report) WriteJSON(out io.Writer) error {
	data, err := json.MarshalIndent(r, "", "  ")
	if err != nil {
		return err
	}

	var text []byte
	for _, letter := range string(data) {
		if letter == '\n' || unicode.IsPrint(letter) {
			text = utf8.AppendRune(text, letter)
			continue
		}

		for _, unit := range utf16.AppendRune(nil, letter) {
			text = fmt.Appendf(text, `\u%04x`, unit)
		}
	}

	_, err = out.Write(append(text, '\n'))
	return err
}
