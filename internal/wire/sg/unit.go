// Package sg reads and writes the service guide's containers and fragments (A/332,
// OMA BCAST Service Guide 1.0.1).
package sg

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/atsc3gw/atsc3gw/internal/wire/bits"
)

// Type is fragmentType.
type Type uint8

// The types of fragment that ATSC uses.
const (
	TypeService  Type = 1
	TypeContent  Type = 2
	TypeSchedule Type = 3
)

const (
	entrySize   = 12
	encodingXML = 0
)

var errNotUnit = errors.New("not an SGDU: its header does not fit")

// Entry is one XML fragment of an SGDU.
type Entry struct {
	TransportID uint32
	Version     uint32
	Type        Type
	XML         []byte
}

// ParseUnit returns the fragments that ATSC uses, in place. One that does not fit is
// left out and reported beside the others.
func ParseUnit(data []byte) (entries []Entry, err error) {
	r := bits.NewReader(data)
	extension := uint64(r.U32())
	r.Skip(2)
	count := int(r.Bits(24))
	index := bits.NewReader(r.Bytes(count * entrySize))
	payload := r.Rest()
	if r.Err() != nil {
		return nil, r.Wrap(errNotUnit)
	}

	if extension != 0 && extension <= uint64(len(payload)) {
		payload = payload[:extension]
	}

	for i := range count {
		e := Entry{TransportID: index.U32(), Version: index.U32()}
		from := uint64(index.U32())
		to := uint64(len(payload))
		next := *index
		if i < count-1 {
			next.Skip(8)
			to = min(to, uint64(next.U32()))
		}

		if from+2 > to {
			err = fmt.Errorf("fragment %d lies outside its SGDU: found %d bytes, needed %d", i+1, to, from+2)
		} else {
			e.Type = Type(payload[from+1])
			e.XML = payload[from+2 : to]
			if payload[from] == encodingXML && e.Type >= TypeService && e.Type <= TypeSchedule {
				entries = append(entries, e)
			}
		}
	}

	return entries, err
}

// MarshalUnit writes an SGDU.
func MarshalUnit(entries []Entry) []byte {
	placements := make([]Placement, len(entries))
	for i, e := range entries {
		placements[i] = Placement{
			TransportID: e.TransportID,
			Version:     e.Version,
			Size:        uint32(len(e.XML)),
			Type:        e.Type,
		}
	}

	var out bytes.Buffer
	_ = WriteUnit(&out, placements, func(i int) []byte { return entries[i].XML }) // a bytes.Buffer cannot fail
	return out.Bytes()
}

// Placement is what the header of an SGDU says of a fragment.
type Placement struct {
	TransportID, Version, Size uint32
	Type                       Type
}

// WriteUnit writes an SGDU, and asks for the XML of each fragment only when its turn has come. One that is no longer
// to be had becomes padding in a proprietary encoding, which terminals skip.
func WriteUnit(w io.Writer, fragments []Placement, xmlOf func(i int) []byte) error {
	const encodingProprietary = 255

	header := new(bits.Writer).U32(0).U16(0).Bits(24, uint64(len(fragments)))
	var offset uint32
	for _, f := range fragments {
		header.U32(f.TransportID).U32(f.Version).U32(offset)
		offset += 2 + f.Size
	}

	_, err := w.Write(header.Bytes())
	for i := 0; i < len(fragments) && err == nil; i++ {
		payload := append([]byte{encodingXML, uint8(fragments[i].Type)}, xmlOf(i)...)
		if size := 2 + int(fragments[i].Size); len(payload) != size {
			payload = make([]byte, size)
			payload[0] = encodingProprietary
		}

		_, err = w.Write(payload)
	}

	return err
}
