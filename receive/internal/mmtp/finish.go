package mmtp

import (
	"fmt"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
	"github.com/atsc3gw/atsc3gw/mmt2dash"
)

// maxAttempts bounds how often an MPU that seems whole is checked.
const maxAttempts = 256

// tryFinish hands on a whole MPU without delay. Nothing marks an MPU's last movie
// fragment, so it counts as whole when it is as long as usual or the next has begun.
// Should more fragments come after all, they make another segment.
func (f *flow) tryFinish(m *mpu) {
	if len(m.fragments) == m.done || len(m.mfus.bytes) < m.mediaBytes || m.attempts == maxAttempts {
		return
	}

	if !m.mayHaveLastSample() {
		return
	}

	if _, stamped := f.clock.Stamped(m.number, m.first); !stamped {
		return
	}

	if m == f.open[len(f.open)-1] && (f.usualLength == 0 || f.length(m, m.fragments) < f.usualLength-f.usualLength/16) {
		return
	}

	// One that is still to be completed or salvaged goes first.
	at := slices.Index(f.open, m)
	if at > 0 && f.open[at-1].done == 0 && !f.open[at-1].joinedLate && f.open[at-1].number == m.number-1 {
		return
	}

	m.attempts++
	if b := m.bind(f.countsFromOne); b.missing == 0 && !b.orphans {
		f.publish(m, b.fragments)
		if at+1 < len(f.open) {
			f.tryFinish(f.open[at+1])
		}
	}
}

// publishPartial hands on the start of an MPU whose moof has come before its samples.
func (f *flow) publishPartial(m *mpu) {
	if !f.service.host.WantsChunks() || m.done > 0 || len(m.fragments) == 0 {
		return
	}

	movie := f.movieOf(m)
	if f.latest == nil && f.stats.Objects == 0 {
		f.latest = f.describeFirst(m)
	}

	if f.latest == nil || movie.Init != f.latest.Track.Init {
		return
	}

	start, stamped := f.clock.Stamped(m.number, m.first)
	b := m.bind(f.countsFromOne)
	if stamped && !b.orphans && len(b.fragments) > 0 {
		mmt2dash.Place(movie, b.fragments, start)
		f.service.host.AddPartial(f.latest, b.fragments)
	}
}

// describeFirst returns what the signaling says of a flow's first MPU, or nil while a sound's language may yet come.
// That is in a message of its own, which a sender need not send at all.
func (f *flow) describeFirst(m *mpu) *media.Segment {
	const languageWait = time.Second

	track := f.service.newTrack(f, f.movieOf(m).Init)
	awaitsLanguage := track.Kind == media.Audio && media.BaseLanguage(track.Language) == ""
	if m.period == nil || (awaitsLanguage && m.last.Sub(m.first) < languageWait) {
		return nil
	}

	return &media.Segment{Track: track, Period: m.period}
}

func (f *flow) length(m *mpu, fragments bmff.Segment) time.Duration {
	var ticks uint64
	for i := range fragments {
		ticks += fragments[i].Duration()
	}

	return media.Duration(int64(ticks), f.movieOf(m).Init.Timescale)
}

func (f *flow) isTimed(m *mpu) bool {
	_, timed := f.clock.Start(m.number, m.first, 0)
	return timed && f.movie != nil
}

// finish publishes what can be salvaged of an MPU, and counts its loss. last says that reception ends
// with it.
func (f *flow) finish(m *mpu, last bool) {
	if f.movie != nil {
		f.readFragments(m)
	}

	f.guessFragment(m)
	b := m.bind(f.countsFromOne)
	if m.isGuessed {
		b.missing = 0
		b.orphans = true
	}

	isDamaged := b.missing > 0 || b.orphans
	if isDamaged && m.joinedLate && m.movie == nil {
		return
	}

	if isDamaged && !last {
		f.stats.LostObjects++
		f.stats.LostBytes += int64(b.missing)
		f.fault(fault.LostObject, fmt.Errorf("MPU %d lacks %s", m.number, b.describeLoss()))
	}

	if len(b.fragments) > m.done {
		f.publish(m, b.fragments)
	}

	if m.done > 0 && !b.orphans {
		f.usualLength = f.length(m, b.fragments)
	}
}

func (b *boundMPU) describeLoss() string {
	if b.orphans {
		return "a movie fragment's metadata or all its samples"
	}

	return fmt.Sprintf("%d bytes of its samples", b.missing)
}

// publish places an MPU's fragments in time, and hands on those that are new as a segment.
func (f *flow) publish(m *mpu, fragments bmff.Segment) {
	movie := f.movieOf(m)
	length := f.length(m, fragments)
	if m.done == 0 {
		f.stats.Objects++
		m.start = f.startOf(m, length)
	}

	f.clock.Note(m.number, m.first, m.start, length)
	mmt2dash.Place(movie, fragments, m.start)
	fresh := fragments[m.done:]
	m.done = len(fragments)
	f.sampleDuration = fragments[0].Samples[0].Duration
	if movie.Init.Format == "stpp" && !movie.Init.Encrypted {
		f.captions.AlignFragments(fresh, movie.Init.Timescale, fragments[0].DecodeTime)
	}

	f.announceEvents(m, m.start)
	for _, message := range m.events {
		fresh[0].Leading = append(fresh[0].Leading, mmt2dash.Emsg(message, m.start))
	}

	m.events = nil
	m.announced = 0

	segment, err := f.track.ConvertInto(movie, fresh, f.service.host.Budget().Buffers.Lend)
	if err != nil {
		f.fault(fault.BadSegment, fmt.Errorf("MPU %d: %w", m.number, err))
	} else if segment != nil {
		segment.Track = f.service.newTrack(f, movie.Init)
		segment.Period = m.period
		segment.Arrived = m.last
		f.latest = segment.Template()
		f.service.host.AddSegment(segment)
	}
}

// startOf returns when an MPU is presented. Without any timestamp it goes by when the MPU arrived, and
// puts it as far ahead as the other assets are.
func (f *flow) startOf(m *mpu, length time.Duration) time.Time {
	start, timed := f.clock.Start(m.number, m.first, length)
	if !timed {
		return m.first.Add(f.service.lead)
	}

	f.service.lead = start.Sub(m.first)
	return start
}
