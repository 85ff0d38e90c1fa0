package link

import (
	"bufio"
	"encoding/binary"
	"errors"
	"io"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/wire/alp"
	"github.com/atsc3gw/atsc3gw/internal/wire/pcap"
	"github.com/atsc3gw/atsc3gw/internal/wire/sniff"
)

const (
	maxStreams = 16
	// cellTime stands in for the timestamps that cells lack. It makes 20 Mbit/s.
	cellTime = 75 * time.Microsecond
)

var errBroken = errors.New("a packet does not end where the next is said to start")

// splitter finds the packets in a stream that comes in slices with start pointers.
type splitter struct {
	// measure returns the size of the packet at the start of b, or 0 if that is not yet known.
	measure func(b []byte) (int, error)
	synced  bool
	// buffer holds whole packets from read to checked, and then the start of another.
	buffer        []byte
	read, checked int
}

// add takes a slice. A packet counts only once the next pointer has agreed with its
// end, because one bad length would otherwise swallow many good packets.
func (s *splitter) add(slice alp.Slice) (err error) {
	const maxPacket = 1 << 17
	s.buffer = s.buffer[:copy(s.buffer, s.buffer[s.read:])]
	s.checked -= s.read
	s.read = 0
	if slice.Start < 0 {
		s.synced = s.synced && len(s.buffer) < maxPacket
		if s.synced {
			s.buffer = append(s.buffer, slice.Data...)
		}

		return nil
	}

	if s.synced {
		s.buffer = append(s.buffer, slice.Data[:slice.Start]...)
		if size, _ := s.measure(s.buffer[s.checked:]); size == len(s.buffer)-s.checked {
			s.checked += size
		} else {
			err = errBroken
		}
	}

	s.buffer = append(s.buffer[:s.checked], slice.Data[slice.Start:]...)
	s.synced = true
	for s.checked < len(s.buffer) {
		size, measureErr := s.measure(s.buffer[s.checked:])
		if measureErr != nil {
			s.lose()
			return measureErr
		}

		if size == 0 || size > len(s.buffer)-s.checked {
			break
		}

		s.checked += size
	}

	return err
}

func (s *splitter) lose() {
	s.synced = false
	s.buffer = s.buffer[:s.checked]
}

// next returns a whole packet, which is valid until the next add, or nil.
func (s *splitter) next() []byte {
	if s.read == s.checked {
		return nil
	}

	size, _ := s.measure(s.buffer[s.read:s.checked])
	s.read += size
	return s.buffer[s.read-size : s.read]
}

func measureALP(b []byte) (int, error) {
	var p alp.Packet
	if _, err := p.ParseHeader(b); err != nil && !errors.Is(err, alp.ErrShort) {
		return 0, err
	}

	// Only a whole packet shows whether its concatenated parts fit.
	if p.Size > 0 && p.Size <= len(b) {
		if err := p.Parse(b); err != nil {
			return 0, err
		}
	}

	return p.Size, nil
}

func measureIP(b []byte) (int, error) {
	if len(b) < 4 {
		return 0, nil
	}

	size := int(binary.BigEndian.Uint16(b[2:]))
	if b[0]>>4 == 4 && size >= 20 {
		return size, nil
	}

	return 0, errors.New("a tunnelled packet is not IPv4")
}

// CellReader reads ALP packets from a stream of 188-byte cells.
type CellReader struct {
	src     *bufio.Reader
	faults  *fault.Counter
	now     time.Time
	sync    byte // 0 while it is being sought
	streams map[uint16]*splitter
	latest  *splitter
}

// NewCellReader returns a reader whose packets are timed from start.
func NewCellReader(src io.Reader, start time.Time, faults *fault.Counter) *CellReader {
	return &CellReader{
		src:     bufio.NewReaderSize(src, 1<<16),
		faults:  faults,
		now:     start,
		streams: map[uint16]*splitter{},
		latest:  new(splitter),
	}
}

// Next returns the next packet, or io.EOF.
func (r *CellReader) Next() (pcap.Packet, error) {
	for {
		if packet := r.latest.next(); packet != nil {
			return pcap.Packet{Time: r.now, LinkType: alp.LinkType, Data: packet}, nil
		}

		cell, err := r.readCell()
		if err != nil {
			return pcap.Packet{}, err
		}

		id, slice, err := alp.ParseCell(cell)
		if r.streams[id] == nil {
			if len(r.streams) == maxStreams {
				clear(r.streams)
			}

			r.streams[id] = &splitter{measure: measureALP}
		}

		r.latest = r.streams[id]
		r.now = r.now.Add(cellTime)
		if err != nil {
			r.latest.lose()
		} else {
			err = r.latest.add(slice)
		}

		if err != nil {
			r.faults.Add("", fault.BadFrame, err)
		}
	}
}

// readCell returns the next cell, seeking the sync byte again if it is lost. It trusts a cell only if
// the next one starts where it should, or none follows.
func (r *CellReader) readCell() (*[alp.CellSize]byte, error) {
	for {
		head, err := r.src.Peek(alp.CellSize + 1)
		if len(head) < alp.CellSize {
			return nil, err
		}

		if r.sync != 0 && head[0] == r.sync && (len(head) == alp.CellSize || head[alp.CellSize] == r.sync) {
			_, err = r.src.Discard(alp.CellSize)
			return (*[alp.CellSize]byte)(head), err
		}

		if r.sync != 0 {
			r.faults.Add("", fault.BadFrame, errors.New("the stream of cells lost its sync"))
			for _, s := range r.streams {
				s.lose()
			}
		}

		head, _ = r.src.Peek(sniff.CellsSize)
		skip := sniff.FindCells(head)
		r.sync = 0
		if skip >= 0 {
			r.sync = head[skip]
		} else {
			skip = alp.CellSize
		}

		_, _ = r.src.Discard(skip) // it has been peeked
	}
}
