package link

import (
	"io"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/wire/mp2t"
	"github.com/atsc3gw/atsc3gw/internal/wire/pcap"
)

// maxBatch is how many transport packets are handed on at once, at most.
const maxBatch = 256

// TransportReader reads an MPEG transport stream in batches of packets, and times them by its own clock.
type TransportReader struct {
	cells CellReader
	batch []byte

	// clockPID is the stream whose PCR is followed or, until there is any, whose decode times are.
	clockPID uint16
	hasPCR   bool
	hasClock bool
	lastTime int64
	// unclocked counts the packets since the clock was last read.
	unclocked int
}

// NewTransportReader returns a reader whose packets are timed from start.
func NewTransportReader(src io.Reader, start time.Time, faults *fault.Counter) *TransportReader {
	return &TransportReader{cells: *NewCellReader(src, start, faults)}
}

// Next returns the packets up to the next tick of the clock, which are valid until the next call, or io.EOF.
func (r *TransportReader) Next() (pcap.Packet, error) {
	r.batch = r.batch[:0]
	for len(r.batch) < maxBatch*mp2t.PacketSize {
		cell, err := r.cells.readCell()
		if err != nil && len(r.batch) == 0 {
			return pcap.Packet{}, err
		}

		if cell == nil {
			break // the next call meets the error again
		}

		r.batch = append(r.batch, cell[:]...)
		if r.readClock(cell) {
			break
		}
	}

	return pcap.Packet{Time: r.cells.now, LinkType: mp2t.LinkType, Data: r.batch}, nil
}

// readClock moves the time if a packet tells it, and reports whether it did. A jump takes no time.
func (r *TransportReader) readClock(cell *[mp2t.PacketSize]byte) bool {
	const (
		maxStep = 10 * mp2t.Timescale
		// maxUnclocked is more than a multiplex sends between two PCRs of one programme.
		maxUnclocked = 4000
	)

	var p mp2t.Packet
	r.unclocked++
	if p.Parse(cell) != nil {
		return false
	}

	at, isTimed := p.PCR, p.HasPCR
	if !isTimed && !r.hasPCR && p.Starts {
		pes, _ := mp2t.ParsePES(p.Payload) // a section has no time
		at, isTimed = pes.DTS, pes.IsTimed
	}

	isBetter := !r.hasClock || (p.HasPCR && !r.hasPCR) || r.unclocked > maxUnclocked
	if !isTimed || (p.PID != r.clockPID && !isBetter) {
		return false
	}

	step := mp2t.Step(r.lastTime, at)
	if r.hasClock && p.PID == r.clockPID && p.HasPCR == r.hasPCR && step > 0 && step <= maxStep {
		r.cells.now = r.cells.now.Add(time.Duration(step) * time.Second / mp2t.Timescale)
	}

	r.clockPID = p.PID
	r.hasPCR = p.HasPCR
	r.hasClock = true
	r.lastTime = at
	r.unclocked = 0

	return true
}
