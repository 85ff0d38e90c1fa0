package broadband

import (
	"bytes"
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/ingest/assembly"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
	"github.com/atsc3gw/atsc3gw/internal/wire/mmt"
	"github.com/atsc3gw/atsc3gw/internal/wire/mpd"
	"github.com/atsc3gw/atsc3gw/internal/wire/sls"
	"github.com/atsc3gw/atsc3gw/receive/internal/route"
)

const (
	// startSegments is how many a player needs to start, or to bridge a loss.
	startSegments = 4
	maxChoices    = 8
)

type mediaState struct {
	manifest *mpd.MPD
	planned  [3][]byte // the MPD, USBD and S-TSID that choices come from
	choices  []choice
	// simulcasts is from an MMTP service's USBD.
	simulcasts map[string]string

	// segmenter is nil while nobody watches.
	segmenter *route.Fetched
	budget    assembly.Budget
	tracks    map[string]*progress
}

// choice is the Representation to fetch of one AdaptationSet.
type choice struct {
	period         *mpd.Period
	representation *mpd.Representation
	base           string
	// track is the id that the Representation goes by. A substitute takes the id of the one that is
	// broadcast.
	track      string
	substitute bool
}

type progress struct {
	init    string
	end     time.Duration
	retryAt time.Time
}

// chooseRepresentations decides what to fetch, whenever signaling has changed.
func (f *serviceFetcher) chooseRepresentations() {
	m := &f.media
	documents := [3][]byte{f.fragment(sls.KindMPD).Data, f.fragment(sls.KindUSBD).Data, f.fragment(sls.KindSTSID).Data}
	if slices.EqualFunc(documents[:], m.planned[:], bytes.Equal) {
		return
	}

	m.planned = documents
	m.choices = nil
	m.simulcasts = nil
	m.manifest, _ = mpd.Parse(documents[0])
	if m.manifest == nil || !m.manifest.Dynamic {
		return
	}

	var patterns, broadcast []string
	if usbd, err := sls.ParseUSBD(documents[1]); err == nil {
		patterns = usbd.Unicast
	}

	if usbd, err := mmt.ParseUSBD(documents[1]); err == nil {
		m.simulcasts = usbd.Simulcasts
	}

	if stsid, err := sls.ParseSTSID(documents[2]); err == nil {
		for _, c := range stsid.Channels {
			if c.Source != nil && c.Source.Representation != "" {
				broadcast = append(broadcast, c.Source.Representation)
			}
		}
	}

	// The BaseURL of a service that is only broadcast means nothing (§8.2.1.2.1).
	e := f.aired.Entry
	if len(patterns) == 0 && len(broadcast) == 0 && (e.NeedsBroadband() || e.Signaling.Protocol != lls.ProtocolROUTE) {
		patterns = []string{""}
	}

	for i := range m.manifest.Periods {
		m.choices = append(m.choices, f.choose(&m.manifest.Periods[i], patterns, broadcast)...)
	}
}

// choose picks a Representation of each AdaptationSet: the very one that is broadcast, or else the best.
func (f *serviceFetcher) choose(period *mpd.Period, patterns, broadcast []string) []choice {
	best := map[int]choice{}
	for i := range period.Representations {
		r := &period.Representations[i]
		c := choice{period: period, representation: r, track: r.ID, base: f.baseOf(r, patterns)}
		if c.base == "" || len(best) >= maxChoices {
			continue
		}

		for _, other := range period.Representations {
			if other.Set == r.Set && slices.Contains(broadcast, other.ID) {
				c.track = other.ID
				c.substitute = true
			}
		}

		if old, chosen := best[r.Set]; !chosen || c.isBetterThan(old) {
			best[r.Set] = c
		}
	}

	return slices.SortedFunc(maps.Values(best), func(a, b choice) int {
		return a.representation.Set - b.representation.Set
	})
}

func (c choice) isBroadcast() bool { return c.substitute && c.track == c.representation.ID }

func (c choice) isBetterThan(other choice) bool {
	return c.isBroadcast() || (!other.isBroadcast() && c.representation.Bandwidth > other.representation.Bandwidth)
}

// baseOf returns the first BaseURL under which the USBD says that a Representation is on the internet, or "".
func (f *serviceFetcher) baseOf(r *mpd.Representation, patterns []string) string {
	for _, base := range r.Bases {
		if !f.aired.Entry.Signaling.Dst.IsValid() {
			base = mpd.Resolve(f.url(lls.URLSignaling), base)
		}

		address := mpd.Resolve(base, r.Name(r.Template.Media, 0, 0))
		isUnicast := slices.ContainsFunc(patterns, func(p string) bool { return strings.Contains(address, p) })
		if isUnicast && strings.Contains(address, "://") {
			return cmp.Or(base, "./")
		}
	}

	return ""
}

// trackOf returns the id of the track that a choice feeds, and whether it only stands in for what is
// broadcast.
func (f *serviceFetcher) trackOf(c *choice) (track string, substitute bool) {
	for _, t := range f.aired.Tracks {
		if f.isMMTP() && f.simulcasts(c, t) {
			return t.ID, true
		}
	}

	return c.track, c.substitute
}

// simulcasts reports whether a choice has the same content as a broadcast track. It goes by the USBD
// (§8.2.2.6), or by kind and language if that pairs nothing.
func (f *serviceFetcher) simulcasts(c *choice, t *media.Track) bool {
	if len(f.media.simulcasts) == 0 {
		return t.Kind == media.KindOf(c.representation.Type) &&
			(t.Kind == media.Video || t.Language == c.representation.Language)
	}

	return slices.ContainsFunc(c.period.Representations, func(r mpd.Representation) bool {
		asset, paired := f.media.simulcasts[r.ID]
		return paired && r.Set == c.representation.Set && strings.EqualFold(asset, t.Asset)
	})
}

func (f *serviceFetcher) isMMTP() bool { return f.aired.Entry.Signaling.Protocol == lls.ProtocolMMTP }

func (f *serviceFetcher) fetchMedia(ctx context.Context) {
	m := &f.media
	if !f.aired.Watched || len(m.choices) == 0 {
		m.segmenter = nil
		return
	}

	if m.segmenter == nil || len(m.tracks) > 16*maxChoices {
		m.segmenter = route.NewFetched(f)
		m.budget = assembly.Budget{}
		m.tracks = map[string]*progress{}
	}

	m.segmenter.Describe(m.manifest, m.planned[0], f.aired.Now)
	for i := range m.choices {
		c := &m.choices[i]
		track, substitute := f.trackOf(c)
		if m.tracks[track] == nil {
			m.tracks[track] = new(progress)
		}

		p := m.tracks[track]
		if (!substitute || (!f.aired.Arriving[track] && f.aired.Settled)) && !f.Clock.Now().Before(p.retryAt) {
			if err := f.fetchTrack(ctx, c, p); err != nil {
				f.count(ctx, err)
				p.retryAt = f.Clock.Now().Add(time.Second)
			}
		}
	}
}

// fetchTrack fetches the segments of a choice that have become available since the last time.
func (f *serviceFetcher) fetchTrack(ctx context.Context, c *choice, p *progress) error {
	r := c.representation
	by := f.aired.Now.Sub(f.media.manifest.AvailabilityStart)
	get := func(name string, late time.Duration) error {
		response, err := f.Client.Get(ctx, mpd.Resolve(c.base, name))
		if err == nil {
			f.media.segmenter.Add(r.ID, &media.File{Name: name, Data: response.Body, Arrived: f.aired.Now.Add(-late)})
		}

		return err
	}

	if p.end > by+time.Minute {
		p.end = 0 // the station's timeline has started over
	}

	for _, s := range c.period.Latest(r, by, startSegments) {
		if s.End <= p.end || by-s.End > startSegments*(s.End-s.Start)+minRefresh {
			continue
		}

		if init := r.Name(r.Template.Init, 0, 0); p.init != r.ID+" "+c.base+init {
			if err := get(init, 0); err != nil {
				return err
			}

			p.init = r.ID + " " + c.base + init
		}

		// Only the latest may be worth another try: it may not be there yet.
		err := get(s.Name, by-s.End)
		if err != nil && by-s.End < max(s.End-s.Start, minRefresh) {
			return err
		}

		p.end = s.End
	}

	return nil
}
