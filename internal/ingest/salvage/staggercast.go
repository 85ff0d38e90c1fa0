package salvage

import (
	"slices"
	"sort"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
)

const (
	maxSpares = 256
	// spareTime is the most that a staggercast track may be sent ahead.
	spareTime = 30 * time.Second
)

// Filler fills a service's lost sound from a staggercast track of the same format
// (A/331 §7.1.5.1). The zero value is ready to use.
type Filler struct {
	spares []*media.Segment
	mains  map[string]*mainTrack
}

type mainTrack struct {
	latest *media.Segment
	end    time.Duration // the Position that has been handed on
	due    time.Time     // when what follows is late
}

type frame struct {
	at, end time.Duration
	sample  bmff.Sample
}

// Add takes a segment, and returns the one to hand on in its place: itself, one with its holes filled,
// or nil.
func (f *Filler) Add(s *media.Segment) *media.Segment {
	if s.Track.IsStaggercast() {
		f.spares = slices.DeleteFunc(f.spares, func(old *media.Segment) bool {
			return s.Arrived.Sub(old.Arrived) > spareTime
		})
		own := *s // its next owner may let the data go
		f.spares = append(f.spares[max(0, len(f.spares)-maxSpares):], &own)
		return s
	}

	if !slices.ContainsFunc(f.spares, func(spare *media.Segment) bool { return fits(spare.Track, s.Track) }) {
		return s
	}

	from := s.Position()
	end := s.Position() + s.Length()
	m := f.mains[s.Track.ID]
	if m != nil && (m.end-from).Abs() < spareTime && m.latest.Period.ID == s.Period.ID {
		from = m.end
	} else if f.mains == nil || len(f.mains) >= maxSpares {
		f.mains = map[string]*mainTrack{}
	}

	f.mains[s.Track.ID] = &mainTrack{
		latest: s,
		end:    max(from, end),
		due:    s.Arrived.Add(max(from-end, 0) + s.Length()*3/2),
	}

	if (from-s.Position()).Abs() < time.Millisecond && !s.Salvaged {
		return s
	}

	return f.fill(s, framesOf(s, from, end), from, end)
}

// Tick returns segments for the tracks whose own are overdue.
func (f *Filler) Tick(now time.Time) (filled []*media.Segment) {
	for _, m := range f.mains {
		if now.Before(m.due) {
			continue
		}

		length := max(m.latest.Length(), time.Second)
		if s := f.fill(m.latest, nil, m.end, m.end+length); s != nil {
			m.end = s.Position() + s.Length()
			s.Name = ""
			s.Arrived = now
			filled = append(filled, s)
		}

		m.due = m.due.Add(length)
	}

	return filled
}

// fits reports whether a staggercast track's frames can stand among those of a main track.
func fits(spare, main *media.Track) bool {
	a := spare.Init
	b := main.Init
	sameFormat := a.Codec == b.Codec && a.Timescale == b.Timescale
	sameSound := a.SampleRate == b.SampleRate && a.Channels == b.Channels
	sameLanguage := spare.Language == "" || spare.Language == main.Language
	isClear := !a.Encrypted && !b.Encrypted

	return main.Kind == media.Audio && sameFormat && sameSound && sameLanguage && isClear
}

// framesOf returns the frames whose middle lies between two Positions.
func framesOf(s *media.Segment, from, to time.Duration) (frames []frame) {
	init := s.Track.Init
	if s.Position() >= to || s.Position()+s.Length() <= from {
		return nil
	}

	fragments, _ := init.ParseSegment(s.Data, s.Time) // reception has parsed the data
	for _, fragment := range fragments {
		ticks := int64(fragment.DecodeTime) - init.EditOffset
		for _, sample := range fragment.Samples {
			f := frame{at: media.Duration(ticks, init.Timescale) - s.Skew, sample: sample}
			ticks += int64(sample.Duration)
			f.end = media.Duration(ticks, init.Timescale) - s.Skew
			if f.middle() >= from && f.middle() < to {
				frames = append(frames, f)
			}
		}
	}

	return frames
}

func (f frame) middle() time.Duration { return f.at + (f.end-f.at)/2 }

// fill builds a segment from some frames of a main track, with staggercast frames wherever those leave a
// hole. It copies all else from like.
func (f *Filler) fill(like *media.Segment, frames []frame, from, to time.Duration) *media.Segment {
	for _, spare := range f.spares {
		if !fits(spare.Track, like.Track) {
			continue
		}

		for _, candidate := range framesOf(spare, from, to) {
			i := sort.Search(len(frames), func(i int) bool { return frames[i].end > candidate.middle() })
			if i == len(frames) || frames[i].at > candidate.middle() {
				frames = slices.Insert(frames, i, candidate)
			}
		}
	}

	if len(frames) == 0 {
		return nil
	}

	init := like.Track.Init
	var fragments bmff.Segment
	for i, fr := range frames {
		if i == 0 || fr.at-frames[i-1].end > (fr.end-fr.at)/2 {
			fragments = append(fragments, bmff.Fragment{
				Sequence:   1,
				DecodeTime: uint64(media.Ticks(fr.at+like.Skew, init.Timescale) + init.EditOffset),
			})
		}

		last := &fragments[len(fragments)-1]
		last.Samples = append(last.Samples, fr.sample)
	}

	filled, err := media.NewSegment(init, fragments, fragments.Marshal(init.TrackID))
	if err != nil {
		return nil
	}

	filled.Track = like.Track
	filled.Period = like.Period
	filled.Skew = like.Skew
	filled.Name = like.Name
	filled.Arrived = like.Arrived
	filled.Salvaged = true
	return filled
}
