// Package simulator plays an HDHomeRun for tests: its discovery, its documents, its control protocol, its raw
// streams, its own channels and its failures.
package simulator

import (
	"cmp"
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
	"github.com/atsc3gw/atsc3gw/internal/wire/udp"
)

// DeviceAuth is the secret that the device hands to anyone who asks.
const DeviceAuth = "simulated-secret"

// Of its four tuners, the first two can do ATSC 3.0.
const (
	tuners        = 4
	nextGenTuners = 2
)

// The numbers of X-HDHomeRun-Error.
const (
	unknownChannel = 801
	unknownProfile = 802
	tunerInUse     = 804
	allInUse       = 805
	noData         = 807
	protected      = 811
)

// ID is the device's id.
var ID = hdhr.ValidID(0x10a12340)

var streamPath = regexp.MustCompile(`^/auto/ch(\d+)((?:p\d+)*)$`)

// Tuner is an HDHomeRun 4K, as an http.Handler.
type Tuner struct {
	Clock clock.Clock
	// Formats are the raw formats that it allows.
	Formats []string
	// RefuseFormat, if set, answers a request for any other.
	RefuseFormat http.HandlerFunc
	// Stations are by RF channel. Each sends its LLS in LLSPLP and the rest in the PLP after that.
	Stations map[int]station.Options
	LLSPLP   int
	// Lose, if set, reports which of their datagrams do not arrive.
	Lose func(*udp.Datagram) bool
	// Multiplexes holds the transport stream of each RF channel that has ATSC 1.0.
	Multiplexes map[int][]byte
	// Channels is its own lineup. If it IsUnscanned, it has that only once it has been asked to scan.
	Channels    []Channel
	IsUnscanned bool

	mu sync.Mutex
	// streams holds the path and query that each tuner is sending, and examined the RF channel that the control
	// protocol has tuned it to.
	streams   [tuners]string
	examined  [tuners]int
	refusal   int
	unplugged bool
	// session changes to end the streams that are open.
	session int
}

// Streams returns the paths and queries of the streams that are open, in order.
func (t *Tuner) Streams() []string {
	t.mu.Lock()
	defer t.mu.Unlock()

	return slices.DeleteFunc(slices.Sorted(slices.Values(t.streams[:])), func(s string) bool { return s == "" })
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

	case channelPath.MatchString(r.URL.Path):
		t.tuneChannel(w, r)
		return
	case r.URL.Path == "/lineup.post":
		t.locked(func() { t.IsUnscanned = false })
	case r.URL.Path == "/lineup_status.json":
		document = map[string]int{"ScanInProgress": 0}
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
		document = t.lineup(r)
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
		_, _ = fmt.Sscanf(stream, "/auto/ch%d", &channel) // a channel of its own has none
		_, number, _ := strings.Cut(stream, "/v")
		all = append(all, hdhr.Tuner{
			Resource:              fmt.Sprint("tuner", i),
			VctNumber:             number,
			Frequency:             (389 + 6*channel) * 1e6,
			SignalStrengthPercent: 87,
			SignalQualityPercent:  93,
		})
	}

	return all
}

func (t *Tuner) tune(w http.ResponseWriter, r *http.Request, channel int, plps []string) {
	format := r.URL.Query().Get("format")
	options, onAir := t.Stations[channel]
	isAllowed := slices.Contains(t.Formats, format)

	var code int
	switch {
	case !isAllowed && t.RefuseFormat != nil:
		t.RefuseFormat(w, r)
		return
	case !isAllowed:
		code = unknownProfile
	case !onAir && t.Multiplexes[channel] == nil:
		code = noData
	}

	t.withTuner(w, r, 0, nextGenTuners, code, func() {
		if !onAir {
			t.play(r.Context(), w, t.Multiplexes[channel])
			return
		}

		options.Start = time.Unix(t.Clock.Now().Unix(), 0)
		t.stream(r.Context(), w, station.New(options), &framer{format: format, plps: plps, llsPLP: t.LLSPLP})
	})
}

// withTuner sends a stream on the first free tuner of a range, unless there is a reason or a code to refuse it.
func (t *Tuner) withTuner(w http.ResponseWriter, r *http.Request, from, to, code int, send func()) {
	tuner := -1
	t.locked(func() {
		code = cmp.Or(t.refusal, code)
		if free := slices.Index(t.streams[from:to], ""); free >= 0 && code == 0 {
			tuner = from + free
			t.streams[tuner] = r.URL.RequestURI()
		}
	})

	if tuner < 0 && to == from+1 {
		code = cmp.Or(code, tunerInUse)
	}

	if tuner < 0 {
		Refusal(http.StatusServiceUnavailable, cmp.Or(code, allInUse))(w, r)
		return
	}
	defer t.locked(func() { t.streams[tuner] = "" })

	send()
}

// Refusal returns an answer with a status and, unless that is 0, a number of X-HDHomeRun-Error.
func Refusal(status, code int) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		if code != 0 {
			w.Header().Set("X-HDHomeRun-Error", fmt.Sprint(code, " Refused"))
		}

		w.WriteHeader(status)
	}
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
