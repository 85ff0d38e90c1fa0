// Package mpegts streams a service as an endless MPEG transport stream (ISO/IEC 13818-1), for media servers.
package mpegts

import (
	"bytes"
	"encoding/binary"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/wire/bits"
	"github.com/atsc3gw/atsc3gw/internal/wire/mp2t"
)

const (
	packetSize  = 188
	payloadSize = 184

	patPID   = 0
	sdtPID   = 0x11
	pmtPID   = 0x1000
	clockPID = 0x1001
	firstPID = 0x100

	clockRate = 90_000
	// decoderDelay is how long after it is sent a frame is decoded.
	decoderDelay  = 700 * time.Millisecond
	clockInterval = 40 * time.Millisecond
	tableInterval = 400 * time.Millisecond
	// maxFill is the longest hole through which the clock is kept running.
	maxFill = time.Minute
)

// elementaryStream is what the PMT says of a stream.
type elementaryStream struct {
	pid         uint16
	streamType  uint8
	streamID    uint8
	descriptors []byte
}

type frame struct {
	stream   *elementaryStream
	dts, pts time.Duration
	sync     bool
	data     []byte
}

// muxer appends packets to out. The clock has a PID of its own, so that it runs on through holes.
type muxer struct {
	id      media.ServiceID
	name    string
	streams []elementaryStream
	version uint8

	out                   []byte
	counters              map[uint16]uint8
	started               bool
	nextClock, nextTables time.Duration
}

// setStreams changes what the PMT lists. A change gets a new version, and goes out with the next frame.
func (m *muxer) setStreams(streams []elementaryStream) {
	same := func(a, b elementaryStream) bool {
		return a.pid == b.pid && a.streamType == b.streamType && bytes.Equal(a.descriptors, b.descriptors)
	}

	if slices.EqualFunc(m.streams, streams, same) {
		return
	}

	m.streams = streams
	m.version++
	m.nextTables = 0
}

func ticks(at time.Duration) uint64 { return uint64(media.Ticks(at, clockRate)) & (1<<33 - 1) }

// write appends a frame, after the tables and clock references that are due before it.
func (m *muxer) write(f *frame) {
	const randomAccess = 0x40

	if !m.started || f.dts-m.nextClock > maxFill {
		m.nextClock = f.dts
		m.nextTables = 0
	}

	m.started = true
	if f.dts >= m.nextTables {
		m.writeTables()
		m.nextTables = f.dts + tableInterval
	}

	for m.nextClock <= f.dts {
		m.writeClock(m.nextClock)
		m.nextClock += clockInterval
	}

	var adaptation []byte
	if f.sync {
		adaptation = []byte{randomAccess}
	}

	m.packets(f.stream.pid, adaptation, pesPacket(f))
}

// writeClock appends a packet that holds only a PCR (§2.4.3.4).
func (m *muxer) writeClock(at time.Duration) {
	const (
		hasPCR       = 0x10
		reservedBits = 0x7e00
	)

	adaptation := new(bits.Writer).U8(hasPCR).Bits(33, ticks(at)).Bits(15, reservedBits)
	m.packet(clockPID, false, adaptation.Bytes(), nil)
}

// pesPacket wraps a frame with its PTS and DTS (§2.4.3.6).
func pesPacket(f *frame) []byte {
	const (
		aligned      = 0x84
		hasBothTimes = 0xc0
		timesSize    = 10
		prefixPTS    = 3
		prefixDTS    = 1
	)

	header := new(bits.Writer).U8(aligned).U8(hasBothTimes).U8(timesSize)
	writeTimestamp(header, prefixPTS, f.pts)
	writeTimestamp(header, prefixDTS, f.dts)

	length := len(header.Bytes()) + len(f.data)
	if length > 0xffff {
		length = 0 // allowed for video, which is all that gets this large
	}

	start := []byte{0, 0, 1, f.stream.streamID, byte(length >> 8), byte(length)}

	return slices.Concat(start, header.Bytes(), f.data)
}

// writeTimestamp writes 33 bits in three parts, each followed by a marker bit.
func writeTimestamp(w *bits.Writer, prefix uint64, at time.Duration) {
	t := ticks(at + decoderDelay)
	w.Bits(4, prefix)
	w.Bits(3, t>>30).Flag(true)
	w.Bits(15, t>>15).Flag(true)
	w.Bits(15, t).Flag(true)
}

// packets cuts data into packets, of which the first gets the adaptation field.
func (m *muxer) packets(pid uint16, adaptation, data []byte) {
	taken := m.packet(pid, true, adaptation, data)
	for taken < len(data) {
		taken += m.packet(pid, false, nil, data[taken:])
	}
}

// packet writes one packet, and returns how much of data it took.
func (m *muxer) packet(pid uint16, first bool, adaptation, data []byte) int {
	const (
		starts        = 0x40
		hasAdaptation = 0x20
		hasPayload    = 0x10
	)

	size := min(len(data), payloadSize-len(adaptation)-min(len(adaptation), 1))
	header := [4]byte{0x47, byte(pid >> 8), byte(pid)}
	if first {
		header[1] |= starts
	}

	if size > 0 {
		header[3] = hasPayload | m.counters[pid]&0x0f
		m.counters[pid]++
	}

	room := payloadSize - size
	if room > 0 {
		header[3] |= hasAdaptation
	}

	m.out = append(m.out, header[:]...)
	if room > 0 {
		if adaptation == nil && room > 1 {
			adaptation = []byte{0}
		}

		m.out = append(m.out, byte(room-1))
		m.out = append(m.out, adaptation...)
		m.out = append(m.out, stuffing(room-1-len(adaptation))...)
	}

	m.out = append(m.out, data[:size]...)
	return size
}

// writeTables appends the PAT, the PMT, and a DVB SDT that names the channel.
func (m *muxer) writeTables() {
	const (
		tablePAT = 0
		tablePMT = 2
		tableSDT = 0x42
	)

	m.section(patPID, tablePAT, m.id.BSID, new(bits.Writer).U16(programNumber).U16(reservedAbovePID|pmtPID))
	m.section(pmtPID, tablePMT, programNumber, m.programMap())
	m.section(sdtPID, tableSDT, m.id.BSID, m.serviceDescription())
}

const (
	programNumber    = 1
	reservedAbovePID = 0xe000
)

// programMap returns the body of the PMT (§2.4.4.8).
func (m *muxer) programMap() *bits.Writer {
	const noProgramInfo = 0xf000

	pmt := new(bits.Writer).U16(reservedAbovePID | clockPID).U16(noProgramInfo)
	for _, s := range m.streams {
		pmt.U8(s.streamType).U16(reservedAbovePID|s.pid).Bits(4, 0xf).Prefixed(12, s.descriptors)
	}

	return pmt
}

// serviceDescription returns the body of the SDT (ETSI EN 300 468 §5.2.3).
func (m *muxer) serviceDescription() *bits.Writer {
	const (
		privateNetwork    = 0xff01
		noEventTables     = 0xfc
		running           = 4
		serviceDescriptor = 0x48
		digitalTV         = 1
		utf8              = "\x15"
	)

	service := new(bits.Writer).U8(digitalTV).Prefixed(8, []byte("atsc3gw")).Prefixed(8, []byte(utf8+m.name))
	descriptor := new(bits.Writer).U8(serviceDescriptor).Prefixed(8, service.Bytes())

	sdt := new(bits.Writer).U16(privateNetwork).U8(0xff)
	sdt.U16(programNumber).U8(noEventTables).Bits(3, running).Flag(false)

	return sdt.Prefixed(12, descriptor.Bytes())
}

// section appends a table of one section, with its header and checksum (§2.4.4).
func (m *muxer) section(pid uint16, table uint8, id uint16, body *bits.Writer) {
	const (
		headerAndChecksumSize = 5 + 4
		longSyntax            = 0xb000
		currentVersion        = 0xc1
	)

	section := new(bits.Writer).
		U8(table).
		U16(longSyntax | uint16(headerAndChecksumSize+len(body.Bytes()))).
		U16(id).
		U8(currentVersion | m.version<<1).
		U16(0).
		Append(body.Bytes()).
		Bytes()

	pointer := []byte{0}
	data := binary.BigEndian.AppendUint32(append(pointer, section...), mp2t.Checksum(section))
	padding := (payloadSize - len(data)%payloadSize) % payloadSize
	m.packets(pid, nil, append(data, stuffing(padding)...))
}

func stuffing(size int) []byte { return bytes.Repeat([]byte{0xff}, size) }
