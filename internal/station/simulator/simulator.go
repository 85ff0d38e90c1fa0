// Package simulator plays an HDHomeRun for tests: its discovery, its documents, its raw
// streams and its failures.
package simulator

import (
	"encoding/json"
	"fmt"
	"net"
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/station"
	"github.com/atsc3gw/atsc3gw/internal/wire/hdhr"
)

// DeviceAuth is the secret that the device hands to anyone who asks.
const DeviceAuth = "simulated-secret"

const tuners = 2

// ID is the device's id.
var ID = hdhr.ValidID(0x10a12340)

var streamPath = regexp.MustCompile(`^/auto/ch(\d+)((?:p\d+)*)$`)

// Tuner is an HDHomeRun 4K, as an http.Handler.
type Tuner struct {
	Clock clock.Clock
	// Formats are the raw formats that it allows.
	Formats []string
	// Stations are by RF channel. Each sends its LLS in PLP 0 and the rest in PLP 1.
	Stations map[int]station.Options

	mu        sync.Mutex
	streams   []string
	refusal   int
	unplugged bool
	// session changes to end the streams that are open.
	session int
}

// Streams returns the paths and queries of the streams that are open, in order.
func (t *Tuner) Streams() []string {
	t.mu.Lock()
	defer t.mu.Unlock()

	return slices.Sorted(slices.Values(t.streams))
}

// Refuse answers new streams with an X-HDHomeRun-Error, until it is given 0.
func (t *Tuner) Refuse(code int) { t.locked(func() { t.refusal = code }) }

// Unplug pulls the cable, or puts it back. Streams fall silent without closing.
func (t *Tuner) Unplug(out bool) { t.locked(func() { t.unplugged = out }) }

// Disconnect ends the streams that are open.
func (t *Tuner) Disconnect() { t.locked(func() { t.session++ }) }

func (t *Tuner) locked(do func()) {
	t.mu.Lock()
	defer t.mu.Unlock()

	do()
}

func (t *Tuner) state() (unplugged bool, session int) {
	t.mu.Lock()
	defer t.mu.Unlock()

	return t.unplugged, t.session
}

func (t *Tuner) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if unplugged, _ := t.state(); unplugged {
		panic(http.ErrAbortHandler)
	}

	var document any
	parts := streamPath.FindStringSubmatch(r.URL.Path)
	switch {
	case parts != nil:
		channel, _ := strconv.Atoi(parts[1])
		t.tune(w, r, channel, strings.Split(parts[2], "p")[1:])
		return

	case r.URL.Path == "/discover.json":
		document = map[string]any{
			"FriendlyName": "HDHomeRun FLEX 4K",
			"ModelNumber":  "HDFX-4K",
			"FirmwareName": "hdhomerun_dvr_atsc3",
			"TunerCount":   4,
			"DeviceID":     fmt.Sprintf("%08X", ID),
			"DeviceAuth":   DeviceAuth,
			"BaseURL":      "http://" + r.Host,
		}

	case r.URL.Path == "/lineup.json":
		document = []hdhr.Channel{{GuideNumber: "5.1", GuideName: "ATSC 1.0", URL: "http://" + r.Host + "/auto/v5.1"}}
	case r.URL.Path == "/status.json":
		document = t.status()
	default:
		http.NotFound(w, r)
		return
	}

	_ = json.NewEncoder(w).Encode(document) // it fails only if the client has gone
}

func (t *Tuner) status() (all []hdhr.Tuner) {
	for i, stream := range t.Streams() {
		var channel int
		_, _ = fmt.Sscanf(stream, "/auto/ch%d", &channel) // it has matched streamPath
		all = append(all, hdhr.Tuner{
			Resource:              fmt.Sprint("tuner", i),
			Frequency:             (389 + 6*channel) * 1e6,
			SignalStrengthPercent: 87,
			SignalQualityPercent:  93,
		})
	}

	return all
}

func (t *Tuner) tune(w http.ResponseWriter, r *http.Request, channel int, plps []string) {
	const (
		unknownProfile = 802
		allInUse       = 805
		noData         = 807
	)

	format := r.URL.Query().Get("format")
	name := r.URL.RequestURI()
	options, onAir := t.Stations[channel]
	var code int
	t.locked(func() {
		switch {
		case t.refusal != 0:
			code = t.refusal
		case !slices.Contains(t.Formats, format):
			code = unknownProfile
		case len(t.streams) == tuners:
			code = allInUse
		case !onAir:
			code = noData
		default:
			t.streams = append(t.streams, name)
		}
	})

	if code != 0 {
		w.Header().Set("X-HDHomeRun-Error", fmt.Sprint(code, " Refused"))
		w.WriteHeader(http.StatusServiceUnavailable)
		return
	}
	defer t.locked(func() {
		i := slices.Index(t.streams, name)
		t.streams = slices.Delete(t.streams, i, i+1)
	})
	options.Start = time.Unix(t.Clock.Now().Unix(), 0)
	t.stream(r.Context(), w, station.New(options), &framer{format: format, plps: plps})
}

// Answer answers discovery with a port for HTTP, until conn is closed.
func Answer(conn net.PacketConn, port int) {
	buffer := make([]byte, 1500)
	for {
		n, from, err := conn.ReadFrom(buffer)
		if err != nil {
			return
		}

		if request, err := hdhr.Parse(buffer[:n]); err == nil &&
			!request.Reply &&
			(request.ID == hdhr.Any || request.ID == ID) {
			reply := hdhr.Discovery{Reply: true, ID: ID, Tuners: 4, BaseURL: fmt.Sprint("http://127.0.0.1:", port)}
			_, _ = conn.WriteTo(reply.Marshal(), from) // it will be asked again
		}
	}
}
