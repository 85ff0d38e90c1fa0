package pcap

import (
	"bytes"
	"encoding/binary"
	"io"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

var (
	when  = time.Unix(1_700_000_000, 250_000_000)
	frame = []byte("frame!!!")
)

func pack(order binary.ByteOrder, fields ...any) []byte {
	var b []byte
	for _, field := range fields {
		b, _ = binary.Append(b, order, field)
	}

	return b
}

func classic(order binary.ByteOrder, magic, fraction uint32) []byte {
	return pack(order, magic, []uint16{2, 4}, []uint32{0, 0, 65535, 113, 1_700_000_000, fraction, 8, 8}, frame)
}

func ng(order binary.ByteOrder, resolution byte, ticks uint64) []byte {
	block := func(kind uint32, fields ...any) []byte {
		body := pack(order, fields...)
		size := uint32(len(body) + 12)
		return pack(order, kind, size, body, size)
	}

	return slices.Concat(
		block(0x0a0d0d0a, uint32(0x1a2b3c4d), []uint16{1, 0}, int64(-1)),
		block(1, []uint16{1, 0}, uint32(0)),
		block(1, []uint16{113, 0}, uint32(0), []uint16{9, 1}, []byte{resolution, 0, 0, 0}),
		block(4, uint32(0)),
		block(6, []uint32{1, uint32(ticks >> 32), uint32(ticks), 8, 8}, frame),
	)
}

func everyFormat() map[string][]byte {
	return map[string][]byte{
		"little micro":   classic(binary.LittleEndian, 0xa1b2c3d4, 250_000),
		"big micro":      classic(binary.BigEndian, 0xa1b2c3d4, 250_000),
		"little nano":    classic(binary.LittleEndian, 0xa1b23c4d, 250_000_000),
		"big nano":       classic(binary.BigEndian, 0xa1b23c4d, 250_000_000),
		"ng little nano": ng(binary.LittleEndian, 9, uint64(when.UnixNano())),
		"ng big binary":  ng(binary.BigEndian, 0x82, 4*1_700_000_000+1),
		"our writer":     AppendRecord(AppendHeader(nil, 113), when, frame),
	}
}

func TestEveryFormatAloneAndConcatenated(t *testing.T) {
	for first, a := range everyFormat() {
		for second, b := range everyFormat() {
			r, err := NewReader(bytes.NewReader(slices.Concat(a, b)))
			require.NoError(t, err)
			for range 2 {
				packet, err := r.Next()
				require.NoError(t, err, "%s, %s", first, second)
				require.Equal(t, Packet{Time: when, LinkType: 113, Data: frame}, packet, "%s, %s", first, second)
			}

			_, err = r.Next()
			require.ErrorIs(t, err, io.EOF)
		}
	}
}

func TestCutShort(t *testing.T) {
	for name, data := range everyFormat() {
		r, err := NewReader(bytes.NewReader(data[:len(data)-5]))
		require.NoError(t, err)
		_, err = r.Next()
		require.ErrorIs(t, err, ErrTruncated, name)
	}
}

func TestRefusals(t *testing.T) {
	_, err := NewReader(bytes.NewReader([]byte("hello")))
	require.ErrorIs(t, err, ErrNotCapture)

	r, err := NewReader(bytes.NewReader(appendWords(AppendHeader(nil, 1), 0, 0, 1<<31, 1<<31)))
	require.NoError(t, err)
	_, err = r.Next()
	require.ErrorIs(t, err, ErrCorrupt)
}
