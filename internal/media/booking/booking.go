// Package booking holds what the recorder and the pool of tuners say to each other.
package booking

import (
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
)

// Booking is one recording's need for a tuner, padding included.
type Booking struct {
	ID          string
	Service     media.ServiceID
	From, Until time.Time
	// BookedAt decides between bookings that begin together: the earlier one gets the tuner.
	BookedAt time.Time
}

// Conflict is a time for which a booking will have no tuner. Bookings are named by their index in the list that was
// asked about.
type Conflict struct {
	Booking     int
	From, Until time.Time
	// Holders have, at From, the tuners that could receive the booking's service, or the tuners that would let one of
	// those be freed. There are none if no device that receives the service answers.
	Holders []int
}
