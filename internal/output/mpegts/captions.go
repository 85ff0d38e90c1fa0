package mpegts

import (
	"bytes"
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/timeline"
	"github.com/atsc3gw/atsc3gw/internal/output/rendition"
	"github.com/atsc3gw/atsc3gw/internal/output/webvtt"
	"github.com/atsc3gw/atsc3gw/internal/wire/bits"
	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
	"github.com/atsc3gw/atsc3gw/internal/wire/cea608"
	"github.com/atsc3gw/atsc3gw/internal/wire/nal"
)

const (
	// pairInterval is the time between the pairs of a field of CEA-608.
	pairInterval = 1001 * time.Second / 30000
	// lingerTime is how long a caption stays after its end, since the next often goes on from it.
	lingerTime = 700 * time.Millisecond
)

var markup = strings.NewReplacer("<i>", "", "</i>", "", "&lt;", "<", "&gt;", ">", "&amp;", "&")

// captioner puts a service's captions into its video, where media servers look for them.
type captioner struct {
	encoder cea608.Encoder
	shown   string
	// Both are in the stream's own time.
	lastShown, nextPair time.Duration
}

// cuesBetween returns the cues of a Period's first captions, timed in the presentation. It returns false if the
// Period has none.
func cuesBetween(p *timeline.Period, from, to time.Duration) (cues []webvtt.Cue, found bool, err error) {
	s := p.Find(func(s *timeline.Stream) bool { return s.Variant == rendition.WebVTT })
	if s == nil {
		return nil, false, nil
	}

	zero := p.Start - media.Duration(int64(s.Offset), s.Track.Init.Timescale)
	for _, e := range s.Entries {
		if p.TimeOf(s, e.End()) <= from || p.TimeOf(s, e.Time) >= to {
			continue
		}

		segment, err := e.Segment.Load()
		if err != nil {
			return cues, true, err
		}

		for _, cue := range webvtt.CuesOf(segment) {
			cue.Start += zero
			cue.End += zero
			cues = append(cues, cue)
		}
	}

	return cues, true, nil
}

// messages returns the SEI message for each of some pictures' times, or nil where one gets none. The cues are in
// the same time. Pairs go by the order in which pictures are shown.
func (c *captioner) messages(times []time.Duration, cues []webvtt.Cue) [][]byte {
	messages := make([][]byte, len(times))
	order := make([]int, len(times))
	for i := range order {
		order[i] = i
	}

	slices.SortFunc(order, func(a, b int) int { return cmp.Compare(times[a], times[b]) })
	for _, i := range order {
		if at := times[i]; at+pairInterval/4 >= c.nextPair {
			c.update(at, cues)
			c.nextPair = max(c.nextPair, at-pairInterval/2) + pairInterval
			messages[i] = cea608.Message(c.encoder.Next())
		}
	}

	return messages
}

func (c *captioner) update(at time.Duration, cues []webvtt.Cue) {
	var lines []string
	for _, cue := range cues {
		if cue.Start <= at && at < cue.End {
			lines = append(lines, markup.Replace(cue.Text))
		}
	}

	text := strings.Join(lines, "\n")
	switch {
	case text != "":
		c.lastShown = at
		if text != c.shown {
			c.encoder.Show(text)
			c.shown = text
		}

	case c.shown != "" && at-c.lastShown > lingerTime:
		c.encoder.Clear()
		c.shown = ""
	}
}

// withMessage returns a picture's sample with an SEI message before its first slice. One that has captions of its
// own stays as it is.
func withMessage(init *bmff.Init, sample, message []byte) []byte {
	codec := nal.CodecOf(init.Format)
	header := map[nal.Codec][]byte{nal.AVC: {6}, nal.HEVC: {39 << 1, 1}}[codec]
	if message == nil || header == nil {
		return sample
	}

	at := 0
	for unit := range nal.Units(sample, init.LengthSize) {
		isSlice := (codec == nal.HEVC && codec.Type(unit) < 32) || (codec == nal.AVC && codec.Type(unit) <= 5)
		if isSlice {
			break
		}

		if bytes.Contains(unit, []byte(cea608.Identifier)) {
			return sample
		}

		at += init.LengthSize + len(unit)
	}

	at = min(at, len(sample))
	sei := new(bits.Writer).Prefixed(uint(8*init.LengthSize), slices.Concat(header, message)).Bytes()

	return slices.Concat(sample[:at], sei, sample[at:])
}
