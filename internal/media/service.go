// Package media is the model that reception produces and every output reads:
// services, their tracks, and timed segments. It knows no delivery protocol.
// A value that has been handed on is never modified.
package media

import (
	"cmp"
	"fmt"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media/signature"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
	"github.com/atsc3gw/atsc3gw/internal/wire/sls"
)

// ServiceID names a service among all broadcasts.
type ServiceID struct {
	BSID, Service uint16
}

func (id ServiceID) String() string { return fmt.Sprintf("%d-%d", id.BSID, id.Service) }

// MarshalText implements encoding.TextMarshaler.
func (id ServiceID) MarshalText() ([]byte, error) { return []byte(id.String()), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (id *ServiceID) UnmarshalText(text []byte) error {
	var ok bool
	*id, ok = ParseServiceID(string(text))
	if !ok {
		return fmt.Errorf("%q is no service id", text)
	}

	return nil
}

// Compare orders ids by broadcast stream, then by service.
func (id ServiceID) Compare(other ServiceID) int {
	return cmp.Or(cmp.Compare(id.BSID, other.BSID), cmp.Compare(id.Service, other.Service))
}

// ParseServiceID reads exactly the form that String writes.
func ParseServiceID(text string) (id ServiceID, ok bool) {
	_, err := fmt.Sscanf(text, "%d-%d", &id.BSID, &id.Service)
	return id, err == nil && id.String() == text
}

// Service is what signaling says of a service, and how its reception goes.
type Service struct {
	ID        ServiceID
	Group     uint8 // the LLS group of its SLT
	Entry     lls.Service
	Name      string
	Fragments []sls.Fragment // in force
	Upcoming  []sls.Fragment // sent ahead of their time
	Stage     Stage
	Flows     []Flow
	Signature signature.Status
	Source    Source
	// TunerProblem says why the tuner delivers nothing, if that is not for want of a signal.
	TunerProblem string
	// Refused is true if strict mode lets nothing of the service through.
	Refused bool
	// Inactive is true if its USBD says that it is off the air.
	Inactive bool
	// HeardAt is when its latest packet came, and LostAt when it last lost one. Both are by the input's clock.
	HeardAt, LostAt time.Time
}

// Stage is how far a service's own signaling has been received.
type Stage int

// The stages.
const (
	StageUnsignaled  Stage = iota // only the SLT names it
	StageNoMedia                  // its signaling names no broadcast media
	StageUndescribed              // it names media but no MPD describes it
	StageBroadband                // its media is described but not broadcast
	StageDescribed
)

// Channel returns the channel number, like "3.1", or "" if it has none.
func (s *Service) Channel() string { return ChannelNumber(s.Entry.Major, s.Entry.Minor) }

// ChannelNumber writes a channel number, or "" for a major number of 0.
func ChannelNumber(major, minor uint16) string {
	if major == 0 {
		return ""
	}

	return fmt.Sprintf("%d.%d", major, minor)
}

// Fragment returns the signaling fragment of a kind, which is empty if there is none.
func (s *Service) Fragment(kind sls.Kind) sls.Fragment {
	for _, f := range s.Fragments {
		if f.Kind == kind {
			return f
		}
	}

	return sls.Fragment{}
}

// Compare orders services by channel number, those without one last.
func (s *Service) Compare(other *Service) int {
	return cmp.Or(
		cmp.Compare(s.Entry.Major-1, other.Entry.Major-1), // 0 wraps to the end
		cmp.Compare(s.Entry.Minor, other.Entry.Minor),
		s.ID.Compare(other.ID))
}

// Flow counts the reception of one LCT channel or MMTP packet id.
type Flow struct {
	Name        string `json:"name"`
	Packets     int64  `json:"packets"`
	Bytes       int64  `json:"bytes"`
	Objects     int64  `json:"objects"`
	LostObjects int64  `json:"lostObjects"`
	LostBytes   int64  `json:"lostBytes"`
	// RepairedObjects were completed by FEC or over broadband.
	RepairedObjects int64 `json:"repairedObjects"`
}

// Loss returns the share of bytes known to be missing from the flows.
func Loss(flows []Flow) float64 {
	var lost, received int64
	for _, f := range flows {
		lost += f.LostBytes
		received += f.Bytes
	}

	return float64(lost) / float64(max(1, lost+received))
}

// Table is an LLS table.
type Table struct {
	Group   uint8
	BSID    uint16 // of an SLT
	ID      lls.TableID
	Version uint8
	Signed  bool
	XML     []byte
	Arrived time.Time
}

// File is a delivered object that is not streaming media.
type File struct {
	Name        string // as broadcast: not safe as a path
	Type        string
	TSI         uint32
	Package     string // the name of the package that held it, if any
	AppContexts []string
	FilterCodes []uint32
	Signature   signature.Status // of its package
	Data        []byte
	Arrived     time.Time
}
