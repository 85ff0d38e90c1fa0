package event

import (
	"errors"
	"fmt"

	"github.com/atsc3gw/atsc3gw/internal/wire/bits"
)

// Action is ACTION_CODE.
type Action uint8

// The actions of the EventNotify subprotocol.
const (
	ActionNotify Action = iota
	ActionPause
	ActionResume
	ActionRequest
	ActionResponse
)

// Type is ET.
type Type uint8

// The event types.
const (
	TypeROUTE Type = 0
	TypeMMT   Type = 1
)

// The most that a frame's length fields can say.
const (
	MaxInformation = 1<<17 - 1
	MaxObject      = 1<<16 - 1
)

// Frame is an EventNotify message (A/337 §5.5).
type Frame struct {
	NotifyID, ServiceID uint16
	Action              Action
	Type                Type
	Information         []byte
	Object              []byte // XML
	Gzipped             bool
}

// Marshal writes the frame. The standard's fields leave two bits of their row
// unnamed; they are the zeros above DATA_LENGTH.
func (f *Frame) Marshal() []byte {
	const formatXML = 1
	w := new(bits.Writer).U16(f.NotifyID).U16(f.ServiceID).Bits(4, uint64(f.Action)).Bits(4, uint64(f.Type))
	w.Bits(3, formatXML*uint64(min(len(f.Object), 1))).Bits(1, 0).Flag(f.Gzipped).Bits(2, 0)
	return w.Prefixed(17, f.Information).Prefixed(16, f.Object).Bytes()
}

func readHeader(r *bits.Reader) Frame {
	f := Frame{NotifyID: r.U16(), ServiceID: r.U16(), Action: Action(r.Bits(4)), Type: Type(r.Bits(4))}
	r.Bits(7)
	return f
}

// ParseNotification reads a frame from a server, without its object data.
func ParseNotification(data []byte) (Frame, error) {
	r := bits.NewReader(data)
	f := readHeader(r)
	f.Information = r.Prefixed(17)
	if err := r.Wrap(errShortFrame); err != nil {
		return f, err
	}

	if f.Type > TypeMMT {
		return f, fmt.Errorf("event type %d is reserved", f.Type)
	}

	return f, nil
}

var errShortFrame = errors.New("the frame is too short")

// ParseRequest reads a frame from a client.
func ParseRequest(data []byte) (Frame, error) {
	r := bits.NewReader(data)
	f := readHeader(r)
	carries := r.Bits(17) != 0 || (r.Len() > 0 && r.U16() != 0) || r.Len() > 0
	switch {
	case r.Err() != nil:
		return f, r.Wrap(errShortFrame)
	case f.Action < ActionPause || f.Action > ActionRequest:
		return f, fmt.Errorf("action code %d is not one that a client sends", f.Action)
	case f.Type > TypeMMT:
		return f, fmt.Errorf("event type %d is reserved", f.Type)
	case carries:
		return f, errors.New("a client's frame must carry no data")
	}

	return f, nil
}
