package mmtp

import (
	"fmt"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/ingest/assembly"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
	"github.com/atsc3gw/atsc3gw/internal/wire/mmt"
	"github.com/atsc3gw/atsc3gw/internal/wire/ttml"
	"github.com/atsc3gw/atsc3gw/mmt2dash"
	"github.com/atsc3gw/atsc3gw/receive/internal/delivery"
)

const (
	maxOpenMPUs = 16
	maxMPUBytes = assembly.MaxObjectSize
	maxPieces   = 1 << 16
	// maxMetadataBytes bounds an MPU's metadata, and a signaling message.
	maxMetadataBytes  = 4 << 20
	maxMetadataPieces = 1 << 12

	// reorderTime is how long an MPU waits for stragglers once the next has begun.
	reorderTime = 200 * time.Millisecond
	idleTime    = 5 * time.Second
)

// flow receives one packet id.
type flow struct {
	service *Service
	asset   *asset // nil unless the MP table lists it
	stats   media.Flow

	messages pieces
	open     []*mpu // in order of first arrival
	closed   []closedMPU
	spare    pieces

	movie    *mmt2dash.Movie // the latest
	clock    mmt2dash.Clock
	track    mmt2dash.Track
	captions ttml.Aligner
	// latest describes the last segment, if the next can be handed on before it is whole.
	latest *media.Segment
	// usualLength is the length of the last MPU whose end was seen.
	usualLength time.Duration
	// sampleDuration is that of the first sample of the last MPU, in its ticks.
	sampleDuration uint32
	begun          bool
	// countsFromOne says that the sender numbers each MPU's fragments as it should.
	countsFromOne bool
}

type closedMPU struct {
	number uint32
	at     time.Time
}

func (f *flow) fault(reason fault.Reason, err error) {
	f.service.host.Fault(delivery.Reason(err, reason), fmt.Errorf("%s: %w", f.stats.Name, err))
}

// addUnit adds a data unit, or a part of one, to its MPU.
func (f *flow) addUnit(sequence uint32, index int, u *mmt.Unit, now time.Time) {
	if u.Type > mmt.UnitMFU || (!u.Timed && u.Type == mmt.UnitMFU) {
		return
	}

	m := f.mpu(u.MPU, now)
	if m == nil {
		return
	}

	into := &m.mfus
	maxBytes := maxMPUBytes
	maxCount := maxPieces
	if u.Type != mmt.UnitMFU {
		into = &m.metadata
		maxBytes = maxMetadataBytes
		maxCount = maxMetadataPieces
	}

	if len(into.bytes)+len(u.Data) > maxBytes ||
		len(into.list) == maxCount ||
		!f.service.host.Budget().Take(len(u.Data)) {
		f.fault(fault.OverLimit, fmt.Errorf("MPU %d is over the limit of %d bytes or %d units", u.MPU, maxBytes,
			maxCount))
		return
	}

	f.countsFromOne = f.countsFromOne || (u.Fragment == 1 && !m.joinedLate)
	m.charged += len(u.Data)
	m.last = now
	m.lastSample = max(m.lastSample, u.Sample)
	at, added := into.add(sequence, index, u)
	if !added {
		return
	}

	if u.Type != mmt.UnitMFU {
		if unit := into.unitAround(at); unit != nil {
			f.addMetadata(m, u.Type, unit)
		}
	}

	if u.Part.Ends() || at < len(into.list)-1 {
		f.tryFinish(m)
		f.publishPartial(m)
	}
}

// mpu returns the open MPU with a number, opening it if need be. It returns nil for a straggler of a closed one.
func (f *flow) mpu(number uint32, now time.Time) *mpu {
	for _, m := range slices.Backward(f.open) {
		if m.number == number {
			return m
		}
	}

	for _, closed := range f.closed {
		if closed.number == number && now.Sub(closed.at) < time.Second+f.service.host.Patience() {
			return nil
		}
	}

	return f.openMPU(number, now)
}

func (f *flow) openMPU(number uint32, now time.Time) *mpu {
	if len(f.open) == maxOpenMPUs {
		f.close(f.open[0], false, now)
	}

	m := &mpu{number: number, first: now, period: f.service.period, joinedLate: !f.begun, mfus: f.spare}
	f.spare = pieces{}
	f.begun = true
	f.open = append(f.open, m)
	if len(f.open) == 1 {
		return m
	}

	previous := f.open[len(f.open)-2]
	if m.mfus.bytes == nil {
		m.mfus.bytes = make([]byte, 0, min(len(previous.mfus.bytes)*9/8, maxMetadataBytes))
	}

	f.tryFinish(previous)

	return m
}

func (f *flow) addMetadata(m *mpu, kind mmt.UnitType, unit []byte) {
	f.addEvents(m, bmff.All(unit, "evti"))
	if kind == mmt.UnitFragmentMetadata {
		m.unread = append(m.unread, unit)
	} else if movie, err := mmt2dash.ParseMovie(unit, f.movie); err != nil {
		f.fault(fault.BadSegment, fmt.Errorf("MPU %d: %w", m.number, err))
	} else {
		m.movie = movie
		f.movie = movie
	}

	if m.movie != nil {
		f.readFragments(m)
	}
}

func (f *flow) readFragments(m *mpu) {
	for _, unit := range m.unread {
		if fragment, err := f.movieOf(m).ParseFragment(unit); err != nil {
			f.fault(fault.BadSegment, fmt.Errorf("MPU %d: %w", m.number, err))
		} else if !m.addFragment(fragment) {
			f.fault(fault.OverLimit, fmt.Errorf("MPU %d has more than %d samples", m.number, bmff.MaxSamples))
		}
	}

	m.unread = nil
}

// movieOf returns an MPU's metadata or, where that is lost, the flow's latest.
func (f *flow) movieOf(m *mpu) *mmt2dash.Movie {
	if m.movie != nil {
		return m.movie
	}

	return f.movie
}

// expire closes the MPUs that nothing more is expected of.
func (f *flow) expire(now time.Time) {
	for i := 0; i < len(f.open); {
		if !f.isOver(i, now) {
			i++
			continue
		}

		f.close(f.open[i], false, now)
		if i < len(f.open) {
			f.tryFinish(f.open[i])
		}
	}
}

// isOver reports whether the open MPU at an index is idle, or has been followed for too long to get stragglers.
func (f *flow) isOver(index int, now time.Time) bool {
	m := f.open[index]
	idle := now.Sub(m.last)
	if idle > idleTime {
		return true
	}

	wait := reorderTime + f.service.host.Patience()
	isFollowed := index+1 < len(f.open) && now.Sub(f.open[index+1].first) > wait

	// An MPU is worth keeping longer while the asset has no metadata or time at all.
	return isFollowed && idle > wait && f.isTimed(m)
}

func (f *flow) flush() {
	for len(f.open) > 0 {
		f.close(f.open[0], len(f.open) == 1, f.open[0].last)
	}

	*f = flow{service: f.service, asset: f.asset, stats: f.stats}
}

// close hands on what is left of an MPU. The last one of a reception is not damaged, only cut off.
func (f *flow) close(m *mpu, last bool, now time.Time) {
	f.finish(m, last)
	f.service.host.Budget().Release(m.charged)
	f.open = slices.DeleteFunc(f.open, func(other *mpu) bool { return other == m })
	f.closed = append(f.closed[max(0, len(f.closed)-maxOpenMPUs):], closedMPU{number: m.number, at: now})
	f.spare = m.mfus
	f.spare.reset()
}
