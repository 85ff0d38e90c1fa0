package pool

import (
	"archive/zip"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/wire/hdhr"
)

const (
	// Each capture of a report lasts this long, or is this large.
	reportTime = 6 * time.Second
	reportSize = 6 << 20
)

// ErrNoReport reports a device that has nothing to put into a report.
var ErrNoReport = errors.New("only an HDHomeRun can be reported on")

// secret matches the token with which a device fetches its guide, in JSON and in URLs.
var secret = regexp.MustCompile(`(?i)(DeviceAuth\W{1,8})[^"&\s]+`)

// Report writes a zip file for a bug report: the device's answers, and a few seconds of each kind of stream. It
// leaves out DeviceAuth. It takes the given RF channel, or for 0 the first that is known or found.
func (m *Manager) Report(ctx context.Context, out io.Writer, channel int, version string) error {
	h, ok := m.config.Device.(*hdHomeRun)
	if !ok {
		return ErrNoReport
	}

	if !m.reporting.CompareAndSwap(false, true) {
		return fmt.Errorf("%w: another report is being made", ErrUnavailable)
	}
	defer m.reporting.Store(false)

	if _, err := h.find(ctx); err != nil {
		return errors.Join(ErrUnavailable, err)
	}

	r := &report{device: h, archive: zip.NewWriter(out)}
	r.at, _ = h.known()
	r.note("atsc3gw %s, at %s", version, m.config.Clock.Now().UTC().Format(time.RFC3339))
	r.addDocuments(ctx)
	r.addRaw(ctx, m.reportChannels(channel))
	r.addOwnStream(ctx)
	r.add("report.txt", r.notes)

	return errors.Join(r.err, ctx.Err(), r.archive.Close())
}

// reportChannels returns the one RF channel to capture or, if none is known, those to search.
func (m *Manager) reportChannels(asked int) []int {
	m.mu.Lock()
	defer m.mu.Unlock()

	switch {
	case asked > 0:
		return []int{asked}
	case len(m.frequencies) > 0:
		return slices.Sorted(maps.Keys(m.frequencies))[:1]
	}

	return m.scanChannels()
}

type report struct {
	device  *hdHomeRun
	at      location
	archive *zip.Writer
	notes   []byte
	err     error
}

func (r *report) note(format string, args ...any) {
	r.notes = append(r.notes, redact(fmt.Appendf(nil, format+"\n", args...))...)
}

func redact(text []byte) []byte { return secret.ReplaceAll(text, []byte("${1}removed")) }

func (r *report) add(name string, data []byte) {
	file, err := r.archive.Create(name)
	if err == nil {
		_, err = file.Write(data)
	}

	r.err = cmp.Or(r.err, err)
}

// fetch notes the answer to a request, and returns the start of its body.
func (r *report) fetch(ctx context.Context, address string) []byte {
	ctx, cancel := context.WithTimeout(ctx, reportTime)
	defer cancel()

	response, err := get(ctx, address)
	if err != nil {
		r.note("GET %s: %v", address, err)
		return nil
	}
	defer response.Body.Close()

	body, _ := io.ReadAll(io.LimitReader(response.Body, reportSize)) // a stream ends by the timeout
	r.note("GET %s: %s, %d bytes, %v", address, response.Status, len(body), response.Header)
	if response.StatusCode != http.StatusOK {
		return nil
	}

	return body
}

func (r *report) addDocuments(ctx context.Context) {
	for _, name := range []string{"discover.json", "lineup.json", "lineup.json?tuning", "status.json"} {
		if body := r.fetch(ctx, "http://"+r.at.documents+"/"+name); body != nil {
			r.add(strings.Replace(name, ".json?tuning", "-tuning.json", 1), redact(body))
		}
	}
}

// addRaw captures the first of some RF channels that locks as ATSC 3.0, or else the first.
func (r *report) addRaw(ctx context.Context, channels []int) {
	chosen := channels[0]
	plps := usualPLPs
	for _, channel := range channels {
		found := r.device.examine(ctx, r.at, channel)
		r.note("RF channel %d: status %q, plpinfo %q", channel, found.status, found.plpinfo)
		if locked := hdhr.LockedPLPs(found.plpinfo); len(locked) > 0 {
			chosen = channel
			plps = locked[:min(len(locked), maxPLPs)]

			break
		}
	}

	for _, format := range rawFormats {
		if body := r.fetch(ctx, rawURL(r.at, chosen, plps, format)); len(body) > 0 {
			r.add(fmt.Sprintf("rf%d.%s", chosen, format), body)
		}
	}
}

func (r *report) addOwnStream(ctx context.Context) {
	lineup, _ := readLineup(ctx, r.at) // addDocuments has noted why not
	clearNextGen := slices.IndexFunc(lineup, func(c virtualChannel) bool { return c.IsNextGen && !c.IsProtected })
	if clearNextGen < 0 {
		return
	}

	number := lineup[clearNextGen].Number
	if body := r.fetch(ctx, channelURL(r.at, "auto", number)); len(body) > 0 {
		r.add("v"+number+".ts", body)
	}
}
