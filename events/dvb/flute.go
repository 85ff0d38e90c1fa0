package dvb

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/ingest/assembly"
	"github.com/atsc3gw/atsc3gw/internal/wire/fdt"
	"github.com/atsc3gw/atsc3gw/internal/wire/gz"
	"github.com/atsc3gw/atsc3gw/internal/wire/lct"
	"github.com/atsc3gw/atsc3gw/internal/wire/mime"
	"github.com/atsc3gw/atsc3gw/internal/wire/notif"
	"github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"
)

const (
	maxHeldPackets = 1024
	maxHeldBytes   = 1 << 20
	// carouselTimeout is how long an object waits for its carousel, and a session for a packet.
	carouselTimeout = 10 * time.Minute
)

// fdtEncodings names the compressions of an FDT by their number in EXT_CENC (RFC 6726 §8.4).
var fdtEncodings = map[uint8]string{1: "zlib", 2: "deflate", 3: "gzip"}

// fluteSession receives one FLUTE session (RFC 6726).
type fluteSession struct {
	receiver        *Receiver
	channel         notif.Channel
	tables, objects *assembly.Set[uint32]
	entries         fdtEntries
	// held packets wait for the FDT that names their object.
	held      []lct.FLUTE
	heldBytes int
	last      time.Time
}

func newFLUTESession(r *Receiver, c notif.Channel) *fluteSession {
	lost := func(uint32, *assembly.Object) {} // the carousel repeats the object
	return &fluteSession{
		receiver: r,
		channel:  c,
		tables:   assembly.NewSet(&r.budget, lost),
		objects:  assembly.NewSet(&r.budget, lost),
		entries:  fdtEntries{byTOI: map[uint32]*fdtEntry{}},
	}
}

// expire drops stale objects and entries, and reports whether the session has been silent for so long
// that it is over.
func (s *fluteSession) expire(now time.Time) bool {
	if s.entries.sweep(now) {
		s.tables.ForgetAll() // so that a table which is still sent lists its entries again
	}

	s.tables.Expire(now)
	s.objects.Expire(now)
	return now.Sub(s.last) > carouselTimeout
}

func (s *fluteSession) push(p *lct.FLUTE, now time.Time) error {
	s.last = now
	e := s.entries.byTOI[p.TOI]
	switch {
	case len(p.Payload) == 0:
	case p.Codepoint != 0:
		return fmt.Errorf("FEC encoding %d is not supported, only Compact No-Code", p.Codepoint)
	case p.TOI == 0:
		data, err := collect(s.tables, p.Instance, p, lct.Blocking{}, now)
		if data == nil {
			return err
		}
		return s.addTable(data, p.Encoding, now)

	case e == nil:
		s.hold(*p)
	case s.receiver.center.wantsAggregate(e.aggregate):
		data, err := collect(s.objects, p.TOI, p, e.blocking, now)
		if data == nil {
			return err
		}
		return s.deliver(e, data, now)
	}

	return nil
}

// hold keeps a copy of a packet until an FDT names its object.
func (s *fluteSession) hold(p lct.FLUTE) {
	p.Payload = bytes.Clone(p.Payload)
	p.FTI = bytes.Clone(p.FTI)
	s.held = append(s.held, p)
	s.heldBytes += len(p.Payload)
	for len(s.held) > maxHeldPackets || s.heldBytes > maxHeldBytes {
		s.heldBytes -= len(s.held[0].Payload)
		s.held = s.held[1:]
	}
}

// collect adds a packet to its object, and returns the object's bytes once it is whole.
func collect(
	set *assembly.Set[uint32],
	key uint32,
	p *lct.FLUTE,
	described lct.Blocking,
	now time.Time,
) ([]byte, error) {
	blocking, inBand := p.Blocking()
	if !inBand {
		blocking = described
	}

	if blocking.Length > maxObjectSize {
		return nil, fmt.Errorf("a FLUTE object of %d bytes is %w of %d", blocking.Length, assembly.ErrLimit,
			maxObjectSize)
	}

	offset, err := blocking.Place(p.Offset)
	if err != nil || offset >= blocking.Length {
		return nil, cmp.Or(err, errors.New("a symbol lies outside its object"))
	}

	// The last symbol may be padded.
	data := p.Payload[:min(int64(len(p.Payload)), blocking.Length-offset)]
	piece := assembly.Piece{Offset: offset, Data: data, Length: blocking.Length, Patience: carouselTimeout}
	object, err := set.Add(key, &piece, now)
	if object == nil {
		return nil, err
	}

	return object.Data, nil
}

// addTable reads an FDT, and then the packets that waited for it. It ignores Expires, in which real
// senders put Unix time.
func (s *fluteSession) addTable(data []byte, encoding uint8, now time.Time) (err error) {
	data, err = gz.Decode(fdtEncodings[encoding], data, xmldoc.MaxSize)
	if err != nil {
		return err
	}

	root, err := xmldoc.ParseAs(data, "FDT-Instance")
	if err != nil {
		return err
	}

	listed, err := parseEntries(root)
	for _, e := range s.entries.add(listed, now) {
		s.objects.Forget(e.TOI)
		if e.empty { // the entry says all
			s.receiver.count(s.deliver(e, nil, now))
		}
	}

	held := s.held
	s.held = nil
	s.heldBytes = 0
	for i := range held {
		s.receiver.count(s.push(&held[i], now))
	}

	return err
}

// deliver inflates and checks a whole object, and hands it to the receiver.
func (s *fluteSession) deliver(e *fdtEntry, sent []byte, now time.Time) error {
	data, err := gz.Decode(e.Encoding, sent, maxObjectSize)
	if err == nil && e.MD5 != "" && !fdt.HasDigest(sent, e.MD5) && !fdt.HasDigest(data, e.MD5) {
		s.objects.Forget(e.TOI)
		err = errors.New("it does not fit its Content-MD5")
	}

	element, parseErr := xmldoc.Parse(e.text)
	err = cmp.Or(err, parseErr)
	if err == nil {
		err = s.receiver.addFile(s.channel, mime.File{Location: e.Location, Type: e.Type, Data: data}, element, now)
	}

	if err != nil {
		return fmt.Errorf("%.80q: %w", e.Location, err)
	}

	return nil
}
