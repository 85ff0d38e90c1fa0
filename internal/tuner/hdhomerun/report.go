package hdhomerun

import (
	"archive/zip"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/tuner/driver"
	"github.com/atsc3gw/atsc3gw/internal/wire/hdhr"
)

const (
	// Each capture of a report lasts this long, or is this large.
	reportTime = 6 * time.Second
	reportSize = 6 << 20
)

// secret matches the token with which a device fetches its guide, in JSON and in URLs.
var secret = regexp.MustCompile(`(?i)(DeviceAuth\W{1,8})[^"&\s]+`)

// Report writes the unit's answers, and a few seconds of each kind of stream. It leaves out DeviceAuth.
func (u *unit) Report(ctx context.Context, out io.Writer, channels []int, version string, now time.Time) error {
	r := &report{unit: u, at: u.location(), archive: zip.NewWriter(out)}
	r.note("atsc3gw %s, at %s", version, now.UTC().Format(time.RFC3339))
	r.addDocuments(ctx)
	r.addRaw(ctx, channels)
	r.addDeviceStream(ctx)
	r.add("report.txt", r.notes)

	return errors.Join(r.err, ctx.Err(), r.archive.Close())
}

type report struct {
	unit    *unit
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

	response, err := r.unit.network.send(ctx, http.MethodGet, address)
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
	plps := driver.UsualPLPs()
	for _, channel := range channels {
		found := r.examine(ctx, channel)
		r.note("RF channel %d: status %q, plpinfo %q", channel, found.status, found.plpinfo)
		if locked := hdhr.LockedPLPs(found.plpinfo); len(locked) > 0 {
			chosen = channel
			plps = locked[:min(len(locked), driver.MaxPLPs)]

			break
		}
	}

	for _, format := range rawFormats {
		if body := r.fetch(ctx, streamURL(r.at, anyTuner, rawPath(chosen, plps, format))); len(body) > 0 {
			r.add(fmt.Sprintf("rf%d.%s", chosen, format), body)
		}
	}
}

// examine examines a frequency on an idle tuner.
func (r *report) examine(ctx context.Context, channel int) (found finding) {
	for tuner := r.unit.nextGenTuners - 1; tuner >= 0 && found.status == ""; tuner-- {
		found, _ = r.unit.examine(ctx, tuner, channel) // the report then notes an empty status
	}

	return found
}

func (r *report) addDeviceStream(ctx context.Context) {
	lineup, _ := r.unit.Lineup(ctx) // addDocuments has noted why not
	clearNextGen := slices.IndexFunc(lineup, func(c driver.Channel) bool { return c.IsNextGen && !c.IsProtected })
	if clearNextGen < 0 {
		return
	}

	number := lineup[clearNextGen].Number
	if body := r.fetch(ctx, streamURL(r.at, anyTuner, "v"+number)); len(body) > 0 {
		r.add("v"+number+".ts", body)
	}
}
