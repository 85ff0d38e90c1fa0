// Package event reads and writes application events (A/337 §5): the emsg and
// evti boxes, the AEI, and the frames of the EventNotify subprotocol.
package event

import (
	"bytes"
	"errors"
	"fmt"
	"math"

	"github.com/atsc3gw/atsc3gw/internal/wire/bits"
	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
)

// UnknownDuration is the Duration of an event that has no known end.
const UnknownDuration = 1<<32 - 1

// Message is the content of an emsg or evti box.
type Message struct {
	Scheme, Value string
	Timescale     uint32
	// Time counts from the start of its segment or MPU, or if Absolute from the
	// zero of its track.
	Time     uint64
	Absolute bool
	Duration uint32
	ID       uint32
	Data     []byte
}

// Parse reads an emsg box of version 0 or 1 (ISO/IEC 23009-1 §5.10.3.3) or an evti box.
func Parse(box bmff.Box) (m Message, err error) {
	r := bits.NewReader(box.Body)
	version := r.U32() >> 24
	switch {
	case box.Type == "evti":
		m.Scheme = readString(r)
		m.Value = readString(r)
		m.Timescale = r.U32()
		m.ID = r.U32()
		m.Time = r.Bits(32)
		m.Duration = r.U32()

	case version == 0:
		m.Scheme = readString(r)
		m.Value = readString(r)
		m.Timescale = r.U32()
		m.Time = r.Bits(32)
		m.Duration = r.U32()
		m.ID = r.U32()

	case version == 1:
		m.Timescale = r.U32()
		m.Time = r.U64()
		m.Duration = r.U32()
		m.ID = r.U32()
		m.Scheme = readString(r)
		m.Value = readString(r)
		m.Absolute = true

	default:
		return m, fmt.Errorf("emsg version %d is unknown", version)
	}

	m.Data = r.Rest()
	if r.Err() != nil {
		return m, fmt.Errorf("%s: %w", box.Type, r.Err())
	}

	if m.Timescale == 0 {
		return m, errors.New(box.Type + " has a timescale of 0")
	}

	return m, nil
}

func readString(r *bits.Reader) string {
	ahead := *r
	rest := ahead.Rest()
	length := bytes.IndexByte(rest, 0)
	if length < 0 {
		length = len(rest)
	}

	text := string(r.Bytes(length))
	r.Skip(1)
	return text
}

func (m *Message) names() []byte { return []byte(m.Scheme + "\x00" + m.Value + "\x00") }

// Emsg writes the message as an emsg box, of version 1 if it is Absolute or its time needs 64 bits.
func (m *Message) Emsg() []byte {
	if m.Absolute || m.Time > math.MaxUint32 {
		return bmff.Make("emsg",
			bmff.Words(1<<24, m.Timescale, uint32(m.Time>>32), uint32(m.Time), m.Duration, m.ID), m.names(), m.Data)
	}

	return bmff.Make("emsg", bmff.Words(0), m.names(), bmff.Words(m.Timescale, uint32(m.Time), m.Duration, m.ID),
		m.Data)
}

// Evti writes the message as an evti box, in a coarser timescale if its time needs one.
func (m *Message) Evti() []byte {
	timescale := m.Timescale
	time := m.Time
	duration := m.Duration
	for ; time > math.MaxUint32 && timescale%10 == 0; timescale, time = timescale/10, time/10 {
		if duration != UnknownDuration {
			duration /= 10
		}
	}

	return bmff.Make("evti", bmff.Words(0), m.names(),
		bmff.Words(timescale, m.ID, uint32(min(time, math.MaxUint32)), duration), m.Data)
}

// EmsgObject ties an emsg box to the segment that it belongs to, counted from 0 in its Period.
func EmsgObject(mpdID, periodID string, segment uint32, emsg []byte) []byte {
	return new(bits.Writer).Append([]byte(mpdID + "\x00" + periodID + "\x00")).U32(segment).Append(emsg).Bytes()
}

// ParseObject reads the box of an emsg_object or an evti_object.
func ParseObject(kind Type, object []byte) (Message, error) {
	r := bits.NewReader(object)
	if kind == TypeMMT {
		r.Prefixed(32)
	} else {
		_ = readString(r)
		_ = readString(r)
	}

	r.Skip(4)
	boxes, _ := bmff.Split(r.Rest())
	if len(boxes) == 0 {
		return Message{}, errors.New("the event object holds no box")
	}

	return Parse(boxes[0])
}

// EvtiObject ties an evti box to the MPU that it belongs to.
func EvtiObject(assetID string, mpu uint32, evti []byte) []byte {
	return new(bits.Writer).Prefixed(32, []byte(assetID)).U32(mpu).Append(evti).Bytes()
}
