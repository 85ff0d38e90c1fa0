package record

import "github.com/atsc3gw/atsc3gw/internal/media/booking"

// Tuners is how recordings get their signal.
type Tuners interface {
	// Record keeps a booking's service tuned, ahead of any viewer, for as long as the recorder goes on asking. It
	// returns why the booking has no working tuner.
	Record(b booking.Booking) error
	// Release frees the tuner of the booking with an id.
	Release(id string)
	// Conflicts returns the times for which some bookings will lack a tuner.
	Conflicts(bookings []booking.Booking) []booking.Conflict
}

func (r *Recording) booking() booking.Booking {
	return booking.Booking{ID: r.ID, Service: r.Service, From: r.from(), Until: r.until(), BookedAt: r.BookedAt}
}

// holdTuner keeps the recording's service tuned for the next few seconds.
func (rec *recorder) holdTuner(r *Recording) {
	err := rec.config.Tuners.Record(r.booking())
	rec.hasWaited = rec.hasWaited || err != nil

	// If the tuner comes too late to bring any media, the earlier refusal stays as the reason for the empty recording.
	if err != nil || rec.log != nil {
		rec.tunerProblem = err
	}
}

// releaseTuner lets a recording that follows this one have the tuner at once.
func (rec *recorder) releaseTuner() { rec.config.Tuners.Release(rec.id) }
