// Package mpegts streams a service as an endless MPEG transport stream (ISO/IEC 13818-1), for media servers.
package mpegts

import (
	"bytes"
	"encoding/binary"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/wire/bits"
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

func (m *muxer) setStreams(streams []elementaryStream) {
	if !slices.EqualFunc(m.streams, streams, func(a, b elementaryStream) bool {
		return a.pid == b.pid && a.streamType == b.streamType && bytes.Equal(a.descriptors, b.descriptors)
	}) {
		m.streams = streams
		m.version++
		m.nextTables = 0
	}
}

func ticks(at time.Duration) uint64 { return uint64(media.Ticks(at, clockRate)) & (1<<33 - 1) }

func (m *muxer) write(f *frame) {
	if !m.started || f.dts-m.nextClock > maxFill {
		m.nextClock = f.dts
		m.nextTables = 0
	}

	if f.dts >= m.nextTables {
		m.writeTables()
		m.nextTables = f.dts + tableInterval
	}

	for ; m.nextClock <= f.dts; m.nextClock += clockInterval {
		const hasPCR = 0x10
		m.packet(clockPID, false, new(bits.Writer).U8(hasPCR).Bits(33, ticks(m.nextClock)).Bits(15, 0x7e00).Bytes(),
			nil)
	}

	m.started = true

	const (
		hasBothTimes = 0xc0
		aligned      = 0x84
		randomAccess = 0x40
	)

	header := new(bits.Writer).U8(aligned).U8(hasBothTimes).U8(10)
	for i, at := range []time.Duration{f.pts, f.dts} {
		t := ticks(at + decoderDelay)
		header.Bits(4, uint64(3-2*i)).Bits(3, t>>30).Flag(true).Bits(15, t>>15).Flag(true).Bits(15, t).Flag(true)
	}

	length := len(header.Bytes()) + len(f.data)
	if length > 0xffff {
		length = 0 // allowed for video, which is all that gets this large
	}

	var adaptation []byte
	if f.sync {
		adaptation = []byte{randomAccess}
	}

	m.packets(f.stream.pid, adaptation, slices.Concat(
		[]byte{0, 0, 1, f.stream.streamID, byte(length >> 8), byte(length)},
		header.Bytes(),
		f.data,
	))
}

func (m *muxer) packets(pid uint16, adaptation, data []byte) {
	for first := true; len(data) > 0; first, adaptation = false, nil {
		data = data[m.packet(pid, first, adaptation, data):]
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

		m.out = append(append(append(m.out, byte(room-1)), adaptation...),
			bytes.Repeat([]byte{0xff}, room-1-len(adaptation))...)
	}

	m.out = append(m.out, data[:size]...)
	return size
}

func (m *muxer) writeTables() {
	const (
		program           = 1
		tablePAT          = 0
		tablePMT          = 2
		tableSDT          = 0x42
		serviceDescriptor = 0x48
		digitalTV         = 1
		running           = 4
		utf8              = "\x15"
	)

	m.section(patPID, tablePAT, m.id.BSID, new(bits.Writer).U16(program).U16(0xe000|pmtPID))
	pmt := new(bits.Writer).U16(0xe000 | clockPID).U16(0xf000)
	for _, s := range m.streams {
		pmt.U8(s.streamType).U16(0xe000|s.pid).Bits(4, 0xf).Prefixed(12, s.descriptors)
	}

	m.section(pmtPID, tablePMT, program, pmt)
	service := new(bits.Writer).U8(digitalTV).Prefixed(8, []byte("atsc3gw")).Prefixed(8, []byte(utf8+m.name)).Bytes()
	m.section(sdtPID, tableSDT, m.id.BSID,
		new(bits.Writer).U16(0xff01).U8(0xff).U16(program).U8(0xfc).Bits(3, running).Flag(false).
			Prefixed(12, new(bits.Writer).U8(serviceDescriptor).Prefixed(8, service).Bytes()))
}

func (m *muxer) section(pid uint16, table uint8, id uint16, body *bits.Writer) {
	const fixedSize = 5 + 4
	section := new(bits.Writer).
		U8(table).
		U16(0xb000 | uint16(fixedSize+len(body.Bytes()))).
		U16(id).
		U8(0xc1 | m.version<<1).
		U16(0).
		Append(body.Bytes()).
		Bytes()

	crc := ^uint32(0)
	for _, b := range section {
		crc ^= uint32(b) << 24
		for range 8 {
			crc = crc<<1 ^ 0x04c11db7*(crc>>31)
		}
	}

	data := binary.BigEndian.AppendUint32(append([]byte{0}, section...), crc)
	m.packets(pid, nil, append(data, bytes.Repeat([]byte{0xff}, (payloadSize-len(data)%payloadSize)%payloadSize)...))
}
