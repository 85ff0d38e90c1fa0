package mmtp

import (
	"cmp"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
	"github.com/atsc3gw/atsc3gw/internal/wire/event"
	"github.com/atsc3gw/atsc3gw/mmt2dash"
)

// mpu collects one MPU.
type mpu struct {
	number      uint32
	first, last time.Time // when its packets arrived
	period      *media.Period
	joinedLate  bool
	// isGuessed is true if its moof never came, and its fragment is made up.
	isGuessed bool

	metadata, mfus pieces
	// charged is how many bytes the MPU has taken from the budget.
	charged    int
	movie      *mmt2dash.Movie
	unread     [][]byte // fragment metadata that waits for a movie
	fragments  bmff.Segment
	mediaBytes int // that the fragments list
	events     []event.Message
	// announced is how many of the events have been handed on.
	announced int

	lastSample uint32 // the highest number among its MFUs
	attempts   int
	// done is how many fragments have been handed on, and start is the time that they were given.
	done  int
	start time.Time
}

// addFragment stores a movie fragment in order, each once. It reports false if the MPU would have too
// many samples.
func (m *mpu) addFragment(f bmff.Fragment) bool {
	at, repeat := slices.BinarySearchFunc(m.fragments, f, func(a, b bmff.Fragment) int {
		return cmp.Compare(a.Sequence, b.Sequence)
	})
	if repeat || at < m.done || len(f.Samples) == 0 {
		return true
	}

	if m.fragments.SampleCount()+len(f.Samples) > bmff.MaxSamples {
		return false
	}

	m.fragments = slices.Insert(m.fragments, at, f)
	for _, s := range f.Samples {
		m.mediaBytes = min(m.mediaBytes+int(min(s.Size, maxMPUBytes)), maxMPUBytes)
	}

	return true
}

// mayHaveLastSample is a quick check that saves a look at all samples. Senders number them from 0 or
// from 1.
func (m *mpu) mayHaveLastSample() bool {
	return len(m.fragments) > 1 || int64(m.lastSample)+1 >= int64(len(m.fragments[0].Samples))
}

// boundMPU is an MPU's fragments with their samples, as far as they can be placed in time.
type boundMPU struct {
	fragments bmff.Segment
	missing   int // bytes
	// orphans says that there are samples whose fragment is unknown or cannot be placed.
	orphans bool
}

// bind gives the MPU's movie fragments the samples that have arrived. countsFromOne says that the
// sender numbers the fragments of each MPU from 1.
func (m *mpu) bind(countsFromOne bool) (b boundMPU) {
	list := m.mfus.bySample()
	if len(m.fragments) == 0 || len(list) == 0 {
		return boundMPU{missing: m.mediaBytes, orphans: true}
	}

	shift := sequenceShift(m.fragments[0].Sequence, list)
	firstSample := min(list[0].sample, 1)
	for i, f := range m.fragments {
		number := f.Sequence - shift
		for len(list) > 0 && list[0].fragment < number {
			b.orphans = true
			list = list[1:]
		}

		follows := i == 0 || f.Sequence == m.fragments[i-1].Sequence+1
		lacksEarlier := i == 0 && (b.orphans || (number > 1 && (countsFromOne || m.movie == nil)))
		overlaps := i > 0 && f.DecodeTime < b.fragments.DecodeEnd()
		if lacksEarlier || (overlaps && !follows) {
			// Nothing says when this fragment starts.
			b.orphans = true
			break
		}

		if overlaps {
			f.DecodeTime = b.fragments.DecodeEnd()
		}

		b.orphans = b.orphans || !follows
		f.Samples = slices.Clone(f.Samples)
		list = b.bindSamples(&m.mfus, &f, list, number, firstSample)
		b.fragments = append(b.fragments, f)
	}

	b.orphans = b.orphans || len(list) > 0

	return b
}

// sequenceShift returns how far mfhd numbers are ahead of the MFUs' fragment numbers.
// MFUs count from 1 in each MPU, but an mfhd may count on from MPU to MPU.
func sequenceShift(firstSequence uint32, list []piece) uint32 {
	countsOn := firstSequence > list[len(list)-1].fragment
	countsFromZero := firstSequence == 0 && list[0].fragment > 0
	if countsOn || countsFromZero {
		return firstSequence - min(list[0].fragment, 1)
	}

	return 0
}

// bySample returns the pieces in the order of their fragments and samples.
func (ps *pieces) bySample() []piece {
	compare := func(a, b piece) int {
		return cmp.Or(cmp.Compare(a.fragment, b.fragment), cmp.Compare(a.sample, b.sample))
	}

	if slices.IsSortedFunc(ps.list, compare) {
		return ps.list
	}

	return slices.SortedStableFunc(slices.Values(ps.list), compare)
}

// bindSamples gives a fragment's samples their data, and returns the pieces that follow those of the
// fragment.
func (b *boundMPU) bindSamples(mfus *pieces, f *bmff.Fragment, list []piece, number, firstSample uint32) []piece {
	for n := range f.Samples {
		count := 0
		for count < len(list) && list[count].fragment == number && list[count].sample == firstSample+uint32(n) {
			count++
		}

		s := &f.Samples[n]
		size := int(min(s.Size, maxMPUBytes))
		s.Data = mfus.sample(list[:count], size)
		list = list[count:]
		b.missing = min(b.missing+size-len(s.Data), maxMPUBytes)
	}

	for len(list) > 0 && list[0].fragment == number {
		list = list[1:]
	}

	return list
}
