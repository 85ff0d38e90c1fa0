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
	systemBusy     = 803
	tunerInUse     = 804
	allInUse       = 805
	tuneFailed     = 806
	noData         = 807
	protected      = 811
)

// RealSearchTime is how long a real unit searches for a signal before it answers 807.
const RealSearchTime = 10 * time.Second

// ID is the device id of a Tuner that has none of its own.
var ID = hdhr.ValidID(0x10a12340)

var streamPath = regexp.MustCompile(`^/(?:auto|tuner([0-3]))/ch(\d+)((?:p\d+)*)$`)

// WeakSignal describes a station that a tuner locks to only after some time.
type WeakSignal struct {
	Strength int
	LockTime time.Duration
}

// Tuner is an HDHomeRun, as an http.Handler.
type Tuner struct {
	Clock clock.Clock
	// ID tells it from other units.
	ID uint32
	// IsPlain makes it a model without 4K, none of whose tuners can receive ATSC 3.0.
	IsPlain bool
	// SearchTime is how long it takes to find that there is no signal, and ScanTime how long its own scan takes.
	SearchTime, ScanTime time.Duration
	// Formats are the raw formats that it allows.
	Formats []string
	// RefuseFormat, if set, answers a request for any other.
	RefuseFormat http.HandlerFunc
	// Stations are by RF channel. Each sends its LLS in LLSPLP and the rest in the PLP after that.
	Stations map[int]station.Options
	LLSPLP   int
	// Weak holds the stations that are weak, by RF channel.
	Weak map[int]WeakSignal
	// Lose, if set, reports which of their datagrams do not arrive.
	Lose func(*udp.Datagram) bool
	// Multiplexes holds the transport stream of each RF channel that has ATSC 1.0.
	Multiplexes map[int][]byte
	// Channels is its own lineup. If it IsUnscanned, it has that only once it has been asked to scan.
	Channels    []Channel
	IsUnscanned bool

	mu    sync.Mutex
	slots [tuners]slot
	// scanEndsAt is set from the start of its own scan until somebody sees that the scan has ended.
	scanEndsAt time.Time
	refusal    int
	unplugged  bool
	// session changes to end the streams that are open.
	session int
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
		channel, _ := strconv.Atoi(parts[2])
		t.tune(w, r, tuneRequest{tuner: parts[1], channel: channel}, strings.Split(parts[3], "p")[1:])
		return

	case channelPath.MatchString(r.URL.Path):
		t.tuneChannel(w, r)
		return
	case r.URL.Path == "/lineup.post":
		t.commandScan(r.URL.Query().Get("scan"))
	case r.URL.Path == "/lineup_status.json":
		document = t.scanStatus()
	case r.URL.Path == "/discover.json":
		document = t.describe(r)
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

func (t *Tuner) describe(r *http.Request) map[string]any {
	document := map[string]any{
		"FriendlyName": "HDHomeRun FLEX 4K",
		"ModelNumber":  "HDFX-4K",
		"FirmwareName": "hdhomerun_dvr_atsc3",
		"TunerCount":   tuners,
		"DeviceID":     fmt.Sprintf("%08X", cmp.Or(t.ID, ID)),
		"DeviceAuth":   DeviceAuth,
		"BaseURL":      "http://" + r.Host,
	}

	if t.IsPlain {
		document["FriendlyName"] = "HDHomeRun FLEX QUATRO"
		document["ModelNumber"] = "HDFX-4US"
		document["FirmwareName"] = "hdhomerun_dvr_atsc"
	}

	return document
}

func (t *Tuner) tune(w http.ResponseWriter, r *http.Request, asked tuneRequest, plps []string) {
	format := r.URL.Query().Get("format")
	options, isOnAir := t.station(asked.channel)
	asked.isNextGen = isOnAir
	isAllowed := slices.Contains(t.Formats, format)
	switch {
	case !isAllowed && t.RefuseFormat != nil:
		t.RefuseFormat(w, r)
		return
	case !isAllowed:
		asked.code = unknownProfile
	case !isOnAir && t.Multiplexes[asked.channel] == nil:
		asked.code = noData
	}

	t.withTuner(w, r, asked, func() {
		if !isOnAir {
			t.play(r.Context(), w, t.Multiplexes[asked.channel], t.Clock.Now())
			return
		}

		options.Start = time.Unix(t.Clock.Now().Unix(), 0)
		t.stream(r.Context(), w, station.New(options), &framer{format: format, plps: plps, llsPLP: t.LLSPLP})
	})
}

func (t *Tuner) station(channel int) (options station.Options, isOnAir bool) {
	t.locked(func() { options, isOnAir = t.Stations[channel] })
	return options, isOnAir
}

// SetStations changes what the unit's antenna receives, for the streams that are opened from now on.
func (t *Tuner) SetStations(stations map[int]station.Options) {
	t.locked(func() { t.Stations = stations })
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
func Answer(conn net.PacketConn, port int) { AnswerFor(conn, map[uint32]int{ID: port}) }

// AnswerFor answers discovery for several units, whose ports for HTTP are given by device id, until conn is closed.
func AnswerFor(conn net.PacketConn, ports map[uint32]int) {
	buffer := make([]byte, 1500)
	for {
		n, from, err := conn.ReadFrom(buffer)
		if err != nil {
			return
		}

		request, err := hdhr.Parse(buffer[:n])
		for id, port := range ports {
			if err == nil && !request.Reply && (request.ID == hdhr.Any || request.ID == id) {
				base := fmt.Sprint("http://127.0.0.1:", port)
				reply := hdhr.Discovery{Reply: true, ID: id, Tuners: tuners, BaseURL: base}
				_, _ = conn.WriteTo(reply.Marshal(), from) // the client will ask again
			}
		}
	}
}
