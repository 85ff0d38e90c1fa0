package receive

import (
	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/media"
)

// These names let a program outside this module implement Sink and read what it is given.
// A value that has been handed to a Sink must not be modified.
type (
	// ServiceID names a service among all broadcasts.
	ServiceID = media.ServiceID
	// Service is what signaling says of a service, and how its reception goes.
	Service = media.Service
	// Segment is one CMAF segment. Its Track has the init segment to play it with.
	Segment = media.Segment
	// Partial is a segment that is still arriving.
	Partial = media.Partial
	// File is a delivered object that is not streaming media.
	File = media.File
	// Event is an application event.
	Event = media.Event
	// Table is an LLS table.
	Table = media.Table
	// Faults counts what goes wrong in reception, by reason. Its zero value is ready to use.
	Faults = fault.Counter
)
