package transport

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
	"github.com/atsc3gw/atsc3gw/internal/wire/cea608"
	"github.com/atsc3gw/atsc3gw/internal/wire/cea708"
	"github.com/atsc3gw/atsc3gw/internal/wire/mp2t"
	"github.com/atsc3gw/atsc3gw/internal/wire/ttml"
)

// maxTriplets is more than the two fields of a picture carry.
const maxTriplets = 128

// embeddedCaptions makes a track of the captions in the pictures (ATSC A/53 Part 4), so that they reach every
// player. Once CTA-708 has sent any text, that is used in the place of CTA-608.
type embeddedCaptions struct {
	// isPresent is true once a picture has had room for captions.
	isPresent bool
	track     *media.Track
	line21    cea608.Decoder
	digital   cea708.Decoder
	shown     string
}

// extract reads a picture's captions before its PES packet is gone.
func (c *embeddedCaptions) extract(p *picture) {
	for _, data := range p.userData {
		triplets, found := cea608.ParseUserData(data)
		c.isPresent = c.isPresent || found
		if len(p.triplets) < maxTriplets {
			p.triplets = append(p.triplets, triplets...)
		}
	}

	p.userData = nil
}

// publish hands on the captions of a segment's pictures, for the same stretch of time.
func (c *embeddedCaptions) publish(s *stream, pictures []*picture, video bmff.Fragment) {
	if !c.isPresent {
		return
	}

	if c.track == nil {
		c.track = s.newTrack(fmt.Sprint("captions-", s.pid), bmff.CaptionInit(mp2t.Timescale))
	}

	start, ticks := bmff.Segment{video}.Span()
	timeOf := func(at int64) time.Duration { return media.Duration(min(at, start+int64(ticks)), mp2t.Timescale) }

	cues := []ttml.Cue{{Begin: timeOf(start), Text: c.shown}}
	byShowing := func(a, b *picture) int { return cmp.Compare(a.pts, b.pts) }
	for _, p := range slices.SortedFunc(slices.Values(pictures), byShowing) {
		if c.decode(p.triplets) {
			cues[len(cues)-1].End = timeOf(p.pts)
			cues = append(cues, ttml.Cue{Begin: timeOf(p.pts), Text: c.shown})
		}
	}

	cues[len(cues)-1].End = timeOf(start + int64(ticks))
	s.programme.publish(c.track, documentFragment(ttml.Write(cues), start, int64(ticks)))
}

// decode reports whether some triplets have changed what is shown.
func (c *embeddedCaptions) decode(triplets []cea608.Triplet) bool {
	for _, t := range triplets {
		switch t.Type {
		case cea608.TypeFirstField:
			c.line21.Add(t.Data[0], t.Data[1])
		case cea608.TypePacketStart, cea608.TypePacketData:
			c.digital.Add(t.Type == cea608.TypePacketStart, t.Data)
		}
	}

	before := c.shown
	if c.digital.HasText {
		c.shown = textOf(c.digital.Rows())
	} else {
		c.shown = textOf(c.line21.Rows())
	}

	return c.shown != before
}

func textOf(rows [][]rune) string {
	var lines []string
	for _, row := range rows {
		if slices.Max(row) > ' ' {
			words := strings.FieldsFunc(string(row), func(r rune) bool { return r <= ' ' })
			lines = append(lines, strings.Join(words, " "))
		}
	}

	return strings.Join(lines, "\n")
}
