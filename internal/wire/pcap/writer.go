package pcap

import (
	"encoding/binary"
	"time"
)

// AppendHeader appends the file header of a pcap with microsecond times.
func AppendHeader(b []byte, linkType uint16) []byte {
	const (
		version    = 4<<16 | 2
		snapLength = 256 << 10
	)

	return appendWords(b, magicMicro, version, 0, 0, snapLength, uint32(linkType))
}

// AppendRecord appends one frame.
func AppendRecord(b []byte, at time.Time, frame []byte) []byte {
	size := uint32(len(frame))
	return append(appendWords(b, uint32(at.Unix()), uint32(at.Nanosecond()/1000), size, size), frame...)
}

func appendWords(b []byte, words ...uint32) []byte {
	for _, word := range words {
		b = binary.LittleEndian.AppendUint32(b, word)
	}

	return b
}
