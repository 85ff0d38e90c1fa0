package route

import (
	"fmt"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/wire/mpd"
	"github.com/atsc3gw/atsc3gw/internal/wire/sls"
	"github.com/atsc3gw/atsc3gw/receive/internal/delivery"
)

// Fetched turns DASH objects that came over broadband into segments, as if they had been broadcast.
type Fetched struct{ segmenter segmenter }

// NewFetched returns a Fetched that has no MPD yet.
func NewFetched(out delivery.Output) *Fetched { return &Fetched{newSegmenter(out)} }

// Describe gives the MPD in force, and lets time pass.
func (f *Fetched) Describe(manifest *mpd.MPD, document []byte, now time.Time) {
	f.segmenter.expire(now)
	if f.segmenter.mpd != manifest {
		f.segmenter.setMPD(manifest, document, now)
	}
}

// Add takes an init or media segment of a Representation.
func (f *Fetched) Add(representation string, file *media.File) {
	channels := f.segmenter.channels
	i := slices.IndexFunc(channels, func(c *channel) bool { return c.representation() == representation })
	if i < 0 {
		channels = slices.Insert(channels[:min(len(channels), maxChannels)], 0, &channel{
			out:   f.segmenter.host,
			flow:  &sls.SourceFlow{RealTime: true, Representation: representation},
			stats: media.Flow{Name: "broadband"},
		})

		i = 0
		f.segmenter.setChannels(channels)
	}

	if !f.segmenter.add(channels[i], file) {
		channels[i].fault(fault.BadSegment, fmt.Errorf("%q is no segment", file.Name))
	}
}
