package simulator

import (
	"context"
	"net/http"
	"regexp"
	"slices"
	"strconv"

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
	// Stream is its transport stream, which is repeated.
	Stream []byte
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

		if r.URL.RawQuery == "tuning" {
			e.TransportStreamID = c.TSID
		}

		if !t.IsUnscanned {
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
	from, to := 0, tuners
	if pinned, err := strconv.Atoi(parts[1]); err == nil {
		from, to = pinned, pinned+1
	} else if c.IsNextGen {
		to = nextGenTuners
	}

	var code int
	switch {
	case c.IsProtected:
		code = protected
	case c.Stream == nil:
		code = noData
	}

	t.withTuner(w, r, from, to, code, func() { t.play(r.Context(), w, c.Stream) })
}

// play sends a transport stream again and again, at the pace of its PCR.
func (t *Tuner) play(ctx context.Context, w http.ResponseWriter, stream []byte) {
	for {
		began := t.Clock.Now()
		first := int64(-1)
		for data := range slices.Chunk(stream, mp2t.PacketSize) {
			var p mp2t.Packet
			if p.Parse((*[mp2t.PacketSize]byte)(data)) == nil && p.HasPCR {
				if first < 0 {
					first = p.PCR
				}

				due := began.Add(media.Duration(mp2t.Step(first, p.PCR), mp2t.Timescale))
				if http.NewResponseController(w).Flush() != nil ||
					clock.Sleep(ctx, t.Clock, due.Sub(t.Clock.Now())) != nil {
					return
				}
			}

			if _, err := w.Write(data); err != nil {
				return
			}
		}
	}
}
