package mmtp

import (
	"bytes"
	"slices"

	"github.com/atsc3gw/atsc3gw/internal/base/prefetch"
	"github.com/atsc3gw/atsc3gw/internal/wire/mmt"
)

// pieces holds units and parts of units in the order in which they were sent,
// whatever order they arrive in. Its buffers are reused, so a packet allocates nothing.
type pieces struct {
	list  []piece
	bytes []byte
}

type piece struct {
	sequence                 uint32
	index                    int32 // within its packet
	from, to                 int32 // in bytes
	fragment, sample, offset uint32
	part                     mmt.Part
	remaining                uint8
}

// compare orders pieces as they were sent. Sequence numbers may wrap.
func (p piece) compare(other piece) int {
	if p.sequence != other.sequence {
		return int(int32(p.sequence - other.sequence))
	}

	return int(p.index - other.index)
}

// add stores a unit, and returns its index. It reports false for a duplicate.
func (ps *pieces) add(sequence uint32, index int, u *mmt.Unit) (at int, added bool) {
	p := piece{
		sequence:  sequence,
		index:     int32(index),
		from:      int32(len(ps.bytes)),
		to:        int32(len(ps.bytes) + len(u.Data)),
		fragment:  u.Fragment,
		sample:    u.Sample,
		offset:    u.Offset,
		part:      u.Part,
		remaining: u.Remaining,
	}

	at = len(ps.list)
	if at > 0 && ps.list[at-1].compare(p) >= 0 {
		var found bool
		at, found = slices.BinarySearchFunc(ps.list, p, piece.compare)
		if found {
			return at, false
		}
	}

	ps.list = slices.Insert(ps.list, at, p)
	ps.bytes = append(ps.bytes, u.Data...)
	prefetch.After(ps.bytes, len(u.Data))
	return at, true
}

// conflicts reports whether a sequence number has come back with other bytes,
// as after a sender's restart.
func (ps *pieces) conflicts(sequence uint32, u *mmt.Unit) bool {
	at, found := slices.BinarySearchFunc(ps.list, piece{sequence: sequence}, piece.compare)
	return found && !bytes.Equal(ps.join(ps.list[at:at+1]), u.Data)
}

func (ps *pieces) reset() {
	ps.list = ps.list[:0]
	ps.bytes = ps.bytes[:0]
}

// unitAround returns a copy of the unit that a piece belongs to, once all its parts are there.
func (ps *pieces) unitAround(at int) []byte {
	from := at
	to := at
	for !ps.list[to].part.Ends() {
		to++
		if to == len(ps.list) || !ps.list[to].follows(ps.list[to-1]) {
			return nil
		}
	}

	for !ps.list[from].part.Starts() {
		from--
		if from < 0 || !ps.list[from+1].follows(ps.list[from]) {
			return nil
		}
	}

	return slices.Clone(ps.join(ps.list[from : to+1]))
}

// follows reports whether a piece is the next part of the same unit. Packets of another kind may lie in
// between, if the counters agree.
func (p piece) follows(before piece) bool {
	const maxInterleaved = 64
	distance := p.sequence - before.sequence
	return !p.part.Starts() &&
		!before.part.Ends() &&
		(distance == 1 || (distance < maxInterleaved && p.remaining+1 == before.remaining))
}

// join returns the bytes of some pieces, in place if they arrived in order.
func (ps *pieces) join(list []piece) []byte {
	joined := ps.bytes[list[0].from:list[0].to]
	for i := 1; i < len(list); i++ {
		if list[i].from != list[i-1].to {
			joined = slices.Clip(joined)
			for _, p := range list[i:] {
				joined = append(joined, ps.bytes[p.from:p.to]...)
			}

			break
		}

		joined = ps.bytes[list[0].from:list[i].to]
	}

	return slices.Clip(joined)
}

// sample returns a sample of the given size from its pieces: whole, or else as much of
// its start as is sure. Offsets are not relied on, because senders count them in two ways.
func (ps *pieces) sample(list []piece, size int) []byte {
	var data, start []byte
	if len(list) > 0 && list[0].part.Starts() && list[0].offset == 0 {
		start = mmt.StripHint(ps.join(list[:1]))
	}

	for len(list) > 0 && list[0].part.Starts() && len(data) < size {
		end := 1
		for ; !list[end-1].part.Ends(); end++ {
			if end == len(list) || list[end].part.Starts() {
				return start[:min(len(start), max(size-1, 0))]
			}
		}

		mfu := mmt.StripHint(ps.join(list[:end]))
		if data == nil {
			data = mfu
		} else {
			data = append(data, mfu...)
		}

		list = list[end:]
	}

	if len(data) == size {
		return data
	}

	return start[:min(len(start), max(size-1, 0))]
}
