// Package pcap reads pcap and pcapng captures and writes pcap.
package pcap

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/bits"
	"time"
)

const (
	magicMicro = 0xa1b2c3d4
	magicNano  = 0xa1b23c4d

	fileHeaderSize   = 24
	recordHeaderSize = 16

	// maxRecord is twice the largest snapshot length that tcpdump allows.
	maxRecord = 512 << 10
)

var (
	// ErrNotCapture means that the data starts with no capture's magic number.
	ErrNotCapture = errors.New("not a pcap or pcapng capture")
	// ErrTruncated means that the capture ends in the middle of a record.
	ErrTruncated = errors.New("the capture is cut short")
	// ErrCorrupt means that a record's framing makes the rest unreadable.
	ErrCorrupt = errors.New("the capture is corrupt")
)

// Packet is one captured frame.
type Packet struct {
	Time     time.Time
	LinkType uint16
	Data     []byte // valid until the next read
}

// Reader reads packets in place from its buffer. Captures may be concatenated.
type Reader struct {
	src        *bufio.Reader
	ng         bool
	bigEndian  bool
	interfaces []captureInterface
	last       time.Time
}

type captureInterface struct {
	linkType       uint16
	ticksPerSecond uint64
	offsetSeconds  int64
}

// Is reports whether head is the start of a capture.
func Is(head []byte) bool {
	if len(head) < 4 {
		return false
	}

	magic := binary.BigEndian.Uint32(head)
	return magic == blockSection || isClassic(magic) || isClassic(bits.ReverseBytes32(magic))
}

func isClassic(magic uint32) bool { return magic == magicMicro || magic == magicNano }

// NewReader checks that src holds a capture.
func NewReader(src io.Reader) (*Reader, error) {
	r := &Reader{src: bufio.NewReaderSize(src, maxRecord)}
	head, err := r.src.Peek(4)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}

	if !Is(head) {
		return nil, ErrNotCapture
	}

	return r, nil
}

// Next returns the next packet, or io.EOF at the capture's proper end.
func (r *Reader) Next() (Packet, error) {
	// This much tells a file header from a block or a record, and holds the length of either.
	const headSize = 12

	for {
		head, err := r.src.Peek(headSize)
		if len(head) == 0 && errors.Is(err, io.EOF) {
			return Packet{}, io.EOF
		}

		if err != nil {
			return Packet{}, truncation(err, len(head), headSize)
		}

		var (
			packet Packet
			found  bool
		)

		switch {
		case Is(head) && (r.interfaces == nil || hasKnownVersion(head)):
			err = r.startFile(head)
		case r.ng:
			packet, found, err = r.readBlock(head)
		default:
			return r.readRecord(head)
		}

		if found || err != nil {
			return packet, err
		}
	}
}

// hasKnownVersion tells a file header from a record whose time looks like one.
func hasKnownVersion(head []byte) bool {
	switch string(head[4:8]) {
	case "\x02\x00\x04\x00", "\x00\x02\x00\x04":
		return true
	}

	order := binary.BigEndian.Uint32(head[8:])
	return order == byteOrderMagic || order == bits.ReverseBytes32(byteOrderMagic)
}

func (r *Reader) startFile(head []byte) error {
	magic := binary.BigEndian.Uint32(head)
	r.ng = magic == blockSection
	if r.ng {
		return r.startSection(head)
	}

	header, err := r.take(fileHeaderSize)
	if err != nil {
		return err
	}

	r.bigEndian = isClassic(magic)
	only := captureInterface{linkType: uint16(r.u32(header[20:])), ticksPerSecond: 1e6}
	if r.u32(header) == magicNano {
		only.ticksPerSecond = 1e9
	}

	r.interfaces = []captureInterface{only}
	return nil
}

func (r *Reader) readRecord(head []byte) (Packet, error) {
	size := r.u32(head[8:])
	if size > maxRecord-recordHeaderSize {
		return Packet{}, fmt.Errorf("%w: a record claims %d bytes", ErrCorrupt, size)
	}

	record, err := r.take(recordHeaderSize + int(size))
	if err != nil {
		return Packet{}, err
	}

	from := r.interfaces[0]
	nanos := int64(r.u32(record[4:]))
	if from.ticksPerSecond == 1e6 {
		nanos *= 1000
	}

	return Packet{
		Time:     time.Unix(int64(r.u32(record)), nanos),
		LinkType: from.linkType,
		Data:     record[recordHeaderSize:],
	}, nil
}

func (r *Reader) peek(n int) ([]byte, error) {
	data, err := r.src.Peek(n)
	return data, truncation(err, len(data), n)
}

func (r *Reader) take(n int) ([]byte, error) {
	data, err := r.peek(n)
	if err == nil {
		_, err = r.src.Discard(n)
	}

	return data, err
}

// truncation turns the end of the input into ErrTruncated, with how much of a record was there.
func truncation(err error, found, needed int) error {
	if err != nil && (errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF)) {
		return fmt.Errorf("%w: found %d bytes of its last record, needed %d", ErrTruncated, found, needed)
	}

	return err
}

func (r *Reader) u16(b []byte) uint16 {
	if r.bigEndian {
		return binary.BigEndian.Uint16(b)
	}

	return binary.LittleEndian.Uint16(b)
}

func (r *Reader) u32(b []byte) uint32 {
	if r.bigEndian {
		return binary.BigEndian.Uint32(b)
	}

	return binary.LittleEndian.Uint32(b)
}
