package simulator

import (
	"cmp"
	"context"
	"net/http"
	"regexp"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/wire/hdhr"
	"github.com/atsc3gw/atsc3gw/internal/wire/mp2t"
)

var channelPath = regexp.MustCompile(`^/(?:auto|tuner([0-3]))/v([\d.]+)$`)

// Channel is an entry of the tuner's own lineup.
type Channel struct {
	Number, Name           string
	IsNextGen, IsProtected bool
	TSID                   int
	// IsHidden leaves it out of the lineup, unless show=found is asked for.
	IsHidden bool
	// IsDropped is true if its multiplex no longer has the programme.
	IsDropped bool
	// Stream is its transport stream, which is repeated. Without one, it has no signal.
	Stream []byte
	// OnAirSince, if set, is when the stream began, so that two tuners get the same packets at the same time.
	OnAirSince time.Time
}

func (t *Tuner) lineup(r *http.Request) []hdhr.LineupEntry {
	t.mu.Lock()
	defer t.mu.Unlock()

	entries := []hdhr.LineupEntry{}
	for _, c := range t.Channels {
		e := hdhr.LineupEntry{VideoCodec: "MPEG2", AudioCodec: "AC3"}
		e.Channel = hdhr.Channel{
			GuideNumber: c.Number,
			GuideName:   c.Name,
			URL:         "http://" + r.Host + "/auto/v" + c.Number,
		}
		if c.IsNextGen {
			e.VideoCodec = "HEVC"
			e.AudioCodec = "AC4"
		}

		if c.IsProtected {
			e.DRM = 1
		}

		if r.URL.Query().Has("tuning") {
			e.TransportStreamID = c.TSID
		}

		if !t.isScanning() && !t.IsUnscanned && (!c.IsHidden || r.URL.Query().Get("show") == "found") {
			entries = append(entries, e)
		}
	}

	return entries
}

func (t *Tuner) tuneChannel(w http.ResponseWriter, r *http.Request) {
	parts := channelPath.FindStringSubmatch(r.URL.Path)
	at := slices.IndexFunc(t.Channels, func(c Channel) bool { return c.Number == parts[2] })
	if at < 0 {
		Refusal(http.StatusNotFound, unknownChannel)(w, r)
		return
	}

	c := &t.Channels[at]
	asked := tuneRequest{tuner: parts[1], number: c.Number, isNextGen: c.IsNextGen}
	switch {
	case c.IsProtected:
		asked.code = protected
	case c.IsDropped:
		asked.code = tuneFailed
	case c.Stream == nil:
		asked.code = noData
	}

	t.withTuner(w, r, asked, func() { t.play(r.Context(), w, c.Stream, cmp.Or(c.OnAirSince, t.Clock.Now())) })
}

// play sends a transport stream that began at some time again and again, at the pace of its PCR.
func (t *Tuner) play(ctx context.Context, w http.ResponseWriter, stream []byte, began time.Time) {
	_, session := t.state()
	joinedAt := t.Clock.Now()
	isLost := false
	for due := began; ; began = due {
		first := int64(-1)
		for data := range slices.Chunk(stream, mp2t.PacketSize) {
			var p mp2t.Packet
			if p.Parse((*[mp2t.PacketSize]byte)(data)) == nil && p.HasPCR {
				if first < 0 {
					first = p.PCR
				}

				due = began.Add(media.Duration(mp2t.Step(first, p.PCR), mp2t.Timescale))
				if !t.awaitPacket(ctx, w, due, session) {
					return
				}

				isLost, _ = t.state()
			}

			if isLost || due.Before(joinedAt) {
				continue
			}

			if _, err := w.Write(data); err != nil {
				return
			}
		}
	}
}

// awaitPacket sends what has been written and waits for a time. It reports false if the stream is to end.
func (t *Tuner) awaitPacket(ctx context.Context, w http.ResponseWriter, due time.Time, session int) bool {
	wait := due.Sub(t.Clock.Now())
	if wait > 0 && (http.NewResponseController(w).Flush() != nil || clock.Sleep(ctx, t.Clock, wait) != nil) {
		return false
	}

	_, current := t.state()

	return current == session
}

// StartOwnScan does what the button on the unit's page does. The scan ends every stream.
func (t *Tuner) StartOwnScan() { t.commandScan("start") }

func (t *Tuner) commandScan(command string) {
	t.mu.Lock()
	defer t.mu.Unlock()

	switch {
	case command == "start":
		t.scanEndsAt = t.Clock.Now().Add(t.ScanTime)
		t.session++
		for i := range t.slots {
			t.slots[i].isOccupied = false
		}

	case command == "abort" && t.isScanning():
		t.scanEndsAt = time.Time{}
	}
}

// isScanning reports whether the unit's own scan is running, and gives it its lineup if that has ended. The lock must
// be held.
func (t *Tuner) isScanning() bool {
	if !t.scanEndsAt.IsZero() && !t.Clock.Now().Before(t.scanEndsAt) {
		t.scanEndsAt = time.Time{}
		t.IsUnscanned = false
	}

	return !t.scanEndsAt.IsZero()
}

// IsScanning reports whether the unit's own scan is running.
func (t *Tuner) IsScanning() (isScanning bool) {
	t.locked(func() { isScanning = t.isScanning() })
	return isScanning
}

func (t *Tuner) scanStatus() map[string]int {
	if t.IsScanning() {
		return map[string]int{"ScanInProgress": 1}
	}

	return map[string]int{"ScanInProgress": 0}
}
