package route

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/ingest/assembly"
	"github.com/atsc3gw/atsc3gw/internal/ingest/raptorq"
)

// superObject collects the repair symbols of one TOI of a repair flow (A/331 §A.4.2.3).
type superObject struct {
	oti     raptorq.OTI
	members []member
	symbols []raptorq.Symbol
	ids     map[uint32]bool
	last    time.Time
	// tried is how many bytes were at hand for the latest attempt.
	tried    int
	decoding bool
}

type member struct {
	channel *channel
	toi     uint32
}

func (m member) object() *assembly.Object { return m.channel.objects.Get(m.toi) }

func isWhole(members []member) bool {
	return !slices.ContainsFunc(members, func(m member) bool { return m.object() == nil || !m.object().IsWhole() })
}

// cost is the memory that one symbol takes.
func (s *superObject) cost() int { return s.oti.SymbolSize + 64 }

// isDamaged reports whether an object is absent or has lost packets. One that is only still on its way
// is not damaged.
func (m member) isDamaged(now time.Time) bool {
	o := m.object()
	return o == nil || (!o.IsWhole() && (o.HasEnd() || now.Sub(o.Last) >= reorderTime/2))
}

// paddedSize returns the size of an object's FEC transport object, or 0 if it is not known.
func (s *superObject) paddedSize(m member) int {
	length := int(min(m.channel.table.size(m.toi), assembly.MaxObjectSize))
	if o := m.object(); o != nil && o.Length != assembly.Unknown {
		length = o.Length
	}

	return min(length, 1) * s.pad(length)
}

func (s *superObject) pad(length int) int {
	return (length + lengthSize + s.oti.SymbolSize - 1) / s.oti.SymbolSize * s.oti.SymbolSize
}

// layout returns the super-object's size, and where each member starts or -1. Members
// are placed from both ends, up to one whose size is not known.
func (s *superObject) layout() (total int, starts []int) {
	starts = slices.Repeat([]int{-1}, len(s.members))

	at := 0
	for i, m := range s.members {
		starts[i] = at
		size := s.paddedSize(m)
		if size == 0 {
			return s.layOutFromEnd(starts, i), starts
		}

		at += size
		if at > assembly.MaxObjectSize {
			return 0, nil
		}
	}

	return at, starts
}

// layOutFromEnd places the members after one of unknown size, and returns the size that the OTI states.
func (s *superObject) layOutFromEnd(starts []int, unknown int) (total int) {
	total = int(s.oti.Length)
	if total%s.oti.SymbolSize != 0 {
		total = s.pad(total) // it was the delivery object's
	}

	end := total
	for i := len(starts) - 1; i > unknown; i-- {
		size := s.paddedSize(s.members[i])
		if size == 0 || end <= 0 {
			break
		}

		end -= size
		starts[i] = end
	}

	return total
}

// receivedBytes is an upper bound on the source and repair bytes at hand, padding included.
func (s *superObject) receivedBytes() int {
	received := len(s.symbols) * s.oti.SymbolSize
	for _, m := range s.members {
		if o := m.object(); o != nil {
			received += o.Have.Size() + s.oti.SymbolSize + lengthSize
		}
	}

	return received
}

// gather returns a copy of what has arrived of the super-object, because reception goes on while it is
// decoded.
func (s *superObject) gather(total int, starts []int) (data []byte, have assembly.Ranges) {
	data = make([]byte, total)
	for i, m := range s.members {
		o := m.object()
		at := starts[i]
		if o == nil || at < 0 || at+max(len(o.Data), s.paddedSize(m)) > total {
			continue
		}

		copy(data[at:], o.Data)
		for _, r := range o.Have {
			have.Add(at+r.From, at+r.To)
		}

		end := at + s.paddedSize(m)
		if o.Length > 0 {
			binary.BigEndian.PutUint32(data[end-lengthSize:], uint32(o.Length))
			have.Add(at+o.Length, end)
		}
	}

	return data, have
}

func verify(oti raptorq.OTI, data []byte, checksums []uint32) error {
	for block := 0; block < oti.Blocks && len(checksums) == oti.Blocks; block++ {
		if from, to := oti.Block(block); crc32.ChecksumIEEE(data[from:to]) != checksums[block] {
			return fmt.Errorf("source block %d fails its checksum after repair", block)
		}
	}

	return nil
}

// deliver splits a decoded super-object, and completes the objects that were damaged. It works from the
// end, where the lengths are.
func (s *superObject) deliver(data []byte, now time.Time) error {
	objects := make([][]byte, len(s.members))
	for i := range slices.Backward(objects) {
		if len(data) < lengthSize {
			return errors.New("a repaired super-object has too few objects")
		}

		length := int(min(binary.BigEndian.Uint32(data[len(data)-lengthSize:]), assembly.MaxObjectSize))
		start := len(data) - s.pad(length)
		if start < 0 || (i == 0 && start > 0) {
			return errors.New("the lengths in a repaired super-object do not add up")
		}

		objects[i] = data[start:][:length]
		data = data[:start]
	}

	for i, m := range s.members {
		if o := m.object(); (o == nil || !o.IsWhole()) && m.channel.flow != nil {
			m.channel.stats.RepairedObjects++
			m.channel.add(m.toi,
				&assembly.Piece{
					Data:     objects[i],
					Length:   int64(len(objects[i])),
					Tag:      m.channel.codepoint,
					Patience: streamPatience,
				},
				now)
		}
	}

	return nil
}
