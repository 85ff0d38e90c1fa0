package pool

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/media/booking"
	"github.com/atsc3gw/atsc3gw/internal/media/playback"
	"github.com/atsc3gw/atsc3gw/internal/station/simulator"
)

// book returns a booking between two times, in seconds from now.
func book(bsid uint16, from, until int) booking.Booking {
	at := func(seconds int) time.Time { return time.Now().Add(time.Duration(seconds) * time.Second) }
	return booking.Booking{ID: fmt.Sprint(bsid), Service: serviceOf(bsid), From: at(from), Until: at(until)}
}

// record asks for some bookings as their recorders do.
func (r *rig) record(d time.Duration, bookings ...booking.Booking) {
	r.t.Helper()
	for range d / time.Second {
		for _, b := range bookings {
			require.NoError(r.t, r.Record(b), b.ID)
		}

		r.pass(time.Second)
	}
}

// city has the ATSC 1.0 channels 2.1 to 5.1, and the NextGen channels 112.1 to 114.1, all as device streams.
func city(stream []byte) *simulator.Tuner {
	device := new(simulator.Tuner)
	for _, major := range []int{2, 3, 4, 5, 112, 113, 114} {
		c := simulator.Channel{Number: fmt.Sprint(major, ".1"), IsNextGen: major > 100, Stream: stream}
		device.Channels = append(device.Channels, c)
	}

	return device
}

func (r *rig) scanCity() {
	r.listsATSC1.Store(true)
	r.scanAll()
}

// pictures returns the timestamps of the video segments in a service's live window.
func (r *rig) pictures(bsid uint16) (positions []time.Duration) {
	window := r.store.Service(serviceOf(bsid)).Source().Peek(playback.Interest{})
	for _, period := range window.Periods {
		for _, entry := range period.Streams[0].Entries {
			positions = append(positions, entry.Segment.Position())
		}
	}

	require.NotEmpty(r.t, positions)

	return positions
}

func TestIdleStreamsGiveWayToANextGenRecordingAtOnce(t *testing.T) {
	withDevice(t, city(television(t)), func(t *testing.T, r *rig) {
		r.scanCity()
		r.watchAll(time.Second, 64002, 64003, 64004, 64005)
		r.pass(leaveTime)
		r.record(3*time.Second, book(64112, 0, 60))
		r.requireLive(64112)
		require.Len(t, r.device.Streams(), 4, "only the stream that was in the way has gone")
	})
}

func TestARecordingIsMovedOffANextGenTunerWithoutAHole(t *testing.T) {
	stream := televisionFor(t, 40*time.Second)
	for _, delay := range []time.Duration{0, 300 * time.Millisecond, 700 * time.Millisecond} {
		withDevice(t, city(stream), func(t *testing.T, r *rig) {
			r.scanCity()
			for i := range r.device.Channels {
				r.device.Channels[i].OnAirSince = time.Now()
			}

			moved := book(64004, 0, 60)
			r.record(5*time.Second, book(64002, 0, 5), book(64003, 0, 60), moved, book(64112, 0, 60))
			require.Contains(t, r.device.Streams(), "/tuner1/v4.1")
			r.Release("64002")
			r.pass(delay)

			r.record(15*time.Second, book(64003, 0, 60), moved, book(64112, 0, 60), book(64113, 0, 60))
			want := []string{"/tuner0/v112.1", "/tuner1/v113.1", "/tuner2/v3.1", "/tuner3/v4.1"}
			require.Equal(t, want, r.device.Streams())

			require.Equal(t, r.pictures(64003)[:15], r.pictures(64004)[:15], "no segment is lost or repeated")
		})
	}
}

func TestAMoveToATunerThatAnotherProgramHoldsIsTakenBack(t *testing.T) {
	withDevice(t, city(televisionFor(t, 40*time.Second)), func(t *testing.T, r *rig) {
		r.scanCity()
		running := []booking.Booking{book(64003, 0, 60), book(64004, 0, 60), book(64112, 0, 60)}
		r.watchAll(time.Second, 64002)
		r.record(time.Second, running...)
		r.locked(func() { delete(r.demands, holder{client: "viewer of 64002", service: serviceOf(64002)}) })
		r.record(4*time.Second, running...)
		require.True(t, r.device.Occupy(3, true), r.device.Streams())

		late := book(64113, 0, 60)
		for range 10 {
			_ = r.Record(late) // it has a tuner until the move fails
			r.record(time.Second, running...)
		}

		require.ErrorIs(t, r.Record(late), ErrUnavailable)
		require.Equal(t, r.pictures(64003), r.pictures(64004))
	})
}

func TestBackToBackRecordingsHandOverAtOnce(t *testing.T) {
	withDevice(t, rawUnit(14, 15, 16), func(t *testing.T, r *rig) {
		r.scanAll()
		first := book(14, 0, 10)
		second := book(15, 0, 10)
		next := book(16, 10, 60)
		require.Empty(t, r.Conflicts([]booking.Booking{first, second, next}))

		// The first two wait past their end for their last segments.
		for range 12 {
			r.record(time.Second, first, second)
			require.ErrorContains(t, r.Record(next), "is needed for a recording")
		}

		r.Release(first.ID)
		r.pass(time.Millisecond)
		require.Equal(t, []string{"ch15p0p1?format=alp-pcap", "ch16p0p1?format=alp-pcap"}, r.device.signals())
	})
}

func TestTheRecordingThatWasWarnedIsTheOneThatWaits(t *testing.T) {
	withDevice(t, rawUnit(14, 15, 16), func(t *testing.T, r *rig) {
		r.scanAll()
		bookings := []booking.Booking{book(14, 12, 60), book(15, 11, 60), book(16, 10, 60)}
		conflicts := r.Conflicts(bookings)
		require.Len(t, conflicts, 1)
		require.Equal(t, 0, conflicts[0].Booking)

		// The last to begin is the first to ask, and has a tuner until the others ask.
		r.record(time.Second, bookings...)
		for range 20 {
			require.ErrorIs(t, r.Record(bookings[0]), ErrUnavailable)
			r.record(time.Second, bookings[1:]...)
		}

		// A recording that is added with an earlier start takes nothing from those that are running.
		r.Release(bookings[0].ID)
		bookings[0] = book(14, -600, 60)
		require.Equal(t, 0, r.Conflicts(bookings)[0].Booking)
		require.ErrorIs(t, r.Record(bookings[0]), ErrUnavailable)
	})
}

func TestARecordingIsToldThatItsTunerIsTakenOrGone(t *testing.T) {
	withDevice(t, rawUnit(14), func(t *testing.T, r *rig) {
		r.scanAll()
		r.skipBackgroundScan()
		r.device.Occupy(0, true)
		r.device.Occupy(1, true)

		b := book(14, 0, 60)
		r.record(time.Second, b)
		require.ErrorContains(t, r.Record(b), "another program")

		r.device.Unplug(true)
		r.pass(presenceInterval)
		require.ErrorContains(t, r.Record(b), "check its power and its cable")
	})
}

func TestARecorderThatWaitsForItsDiskKeepsItsTuner(t *testing.T) {
	withDevice(t, rawUnit(14, 15, 16), func(t *testing.T, r *rig) {
		r.scanAll()
		r.record(time.Second, book(14, 0, 60), book(15, 0, 60))
		r.pass(3 * leaveTime)
		require.ErrorIs(t, r.Want(t.Context(), serviceOf(16), "phone"), ErrUnavailable)
	})
}

func TestAChannelForWhichTheUnitIsAlwaysBusyIsNotAskedForWithoutAPause(t *testing.T) {
	withRig(t, allFormats, threeStations, func(t *testing.T, r *rig) {
		r.scanAll()
		r.skipBackgroundScan()
		r.watch(time.Second, 1, "phone")
		r.device.busyChannel.Store(17)

		before := r.device.requests.Load()
		for range 10 {
			_ = r.Record(book(2, 0, 60)) // it is refused
			r.watch(time.Second, 1, "phone")
		}

		require.Less(t, r.device.requests.Load()-before, int32(30))
	})
}

func TestTheBookingThatCameLastWaitsForATuner(t *testing.T) {
	withHome(t, home{units: []*simulator.Tuner{rawUnit(14, 15, 16)}}, func(t *testing.T, r *rig) {
		r.scanAll()
		all := []booking.Booking{book(14, 10, 60), book(15, 10, 60), book(16, 10, 60)}
		all[0].BookedAt = time.Now()
		for _, b := range all {
			_ = r.Record(b) // each may yet lose its tuner to the next
		}

		require.ErrorContains(t, r.Record(all[0]), "is needed for a recording")
		require.NoError(t, r.Record(all[1]))
		require.NoError(t, r.Record(all[2]))
	})
}

func TestABookingWhoseOnlyDeviceIsUnpluggedIsAConflict(t *testing.T) {
	withHome(t, home{units: []*simulator.Tuner{rawUnit(14), rawUnit(20)}}, func(t *testing.T, r *rig) {
		r.scanAll()
		r.skipBackgroundScan()
		all := []booking.Booking{book(14, 600, 900), book(20, 600, 900)}
		require.Empty(t, r.Conflicts(all))

		r.units[1].host.Store("")
		r.pass(30 * time.Second)
		require.Equal(t, []booking.Conflict{{Booking: 1, From: all[1].From, Until: all[1].Until}}, r.Conflicts(all))
	})
}
