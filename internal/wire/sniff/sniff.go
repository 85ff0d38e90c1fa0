// Package sniff tells, from the head of a stream of 188-byte cells, whether the cells hold ALP or MPEG-TS.
package sniff

import (
	"bufio"

	"github.com/atsc3gw/atsc3gw/internal/wire/alp"
	"github.com/atsc3gw/atsc3gw/internal/wire/mp2t"
)

const (
	// syncCells is how many sync bytes in a row it takes to trust them.
	syncCells = 3
	// CellsSize is how much of a stream FindCells needs at most.
	CellsSize = (syncCells + 1) * alp.CellSize
	// TransportSize is the size of buffer that IsTransportStream needs.
	TransportSize = mp2t.SniffSize + mp2t.PacketSize
)

// FindCells returns where cells start in the head of a stream, or -1.
func FindCells(head []byte) int {
	for at := 0; at < alp.CellSize && at+(syncCells-1)*alp.CellSize < len(head); at++ {
		found := head[at] == alp.SyncSony || head[at] == alp.SyncDebug
		for cell := 1; cell < syncCells; cell++ {
			found = found && head[at+cell*alp.CellSize] == head[at]
		}

		if found {
			return at
		}
	}

	return -1
}

// IsTransportStream reports whether the cells of a stream are MPEG-TS. It reads ahead only as far as it must.
func IsTransportStream(src *bufio.Reader) bool {
	head, _ := src.Peek(CellsSize) // a short stream is judged by what it has
	at := FindCells(head)
	if at < 0 || head[at] != mp2t.SyncByte {
		return false
	}

	head, _ = src.Peek(at + mp2t.SniffSize)

	return mp2t.IsStream(head[at:])
}
