// Package bmff reads and writes the fragmented MP4 of ISO/IEC 14496-12.
// Sample entries are only looked at, never rebuilt.
package bmff

import (
	"encoding/binary"
	"fmt"
)

const (
	boxHeaderSize = 8
	maxBoxes      = 1 << 16 // side by side
)

// Box is one box, in place in its parent.
type Box struct {
	Type   string
	Offset int    // in its parent
	Raw    []byte // with its header
	Body   []byte
}

// Split returns the boxes that lie side by side in data. With an error, Split returns the boxes before the first box
// that does not fit.
func Split(data []byte) ([]Box, error) {
	var boxes []Box
	at := 0
	for at < len(data) {
		rest := data[at:]
		if len(rest) < boxHeaderSize {
			return boxes, fmt.Errorf("%d stray bytes after the last box", len(rest))
		}

		size := uint64(binary.BigEndian.Uint32(rest))
		header := uint64(boxHeaderSize)
		switch {
		case size == 0:
			size = uint64(len(rest))
		case size == 1 && len(rest) >= 16:
			size = binary.BigEndian.Uint64(rest[8:])
			header = 16
		}

		if size < header || size > uint64(len(rest)) {
			return boxes, fmt.Errorf("box %q claims %d bytes of %d", rest[4:8], size, len(rest))
		}

		if len(boxes) == maxBoxes {
			return boxes, fmt.Errorf("more than %d boxes", maxBoxes)
		}

		boxes = append(boxes, Box{
			Type:   string(rest[4:8]),
			Offset: at,
			Raw:    rest[:size:size],
			Body:   rest[header:size:size],
		})

		at += int(size)
	}

	return boxes, nil
}

// All returns the boxes of one type, as far as data can be read.
func All(data []byte, boxType string) []Box {
	boxes, _ := Split(data)
	found := boxes[:0]
	for _, box := range boxes {
		if box.Type == boxType {
			found = append(found, box)
		}
	}

	return found
}

// Find returns the body of the first box at a path of types, or nil.
func Find(data []byte, path ...string) []byte {
	for _, boxType := range path {
		found := All(data, boxType)
		if len(found) == 0 {
			return nil
		}

		data = found[0].Body
	}

	return data
}

// Make builds a box from the pieces of its body.
func Make(boxType string, pieces ...[]byte) []byte {
	size := boxHeaderSize
	for _, piece := range pieces {
		size += len(piece)
	}

	box := append(binary.BigEndian.AppendUint32(make([]byte, 0, size), uint32(size)), boxType...)
	for _, piece := range pieces {
		box = append(box, piece...)
	}

	return box
}

// Words writes 32-bit fields.
func Words(values ...uint32) []byte {
	b := make([]byte, 0, 4*len(values))
	for _, v := range values {
		b = binary.BigEndian.AppendUint32(b, v)
	}

	return b
}
