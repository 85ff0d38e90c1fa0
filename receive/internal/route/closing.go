package route

import (
	"github.com/atsc3gw/atsc3gw/internal/ingest/assembly"
	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
	"github.com/atsc3gw/atsc3gw/internal/wire/lct"
)

// closing follows how a sender ends the objects whose length it does not state at first (A/331 §A.3.3.2.7).
type closing struct {
	// The latest packet without a length was of this object, and had the Close Object flag if isClosed.
	toi       uint32
	hasPacket bool
	isClosed  bool
	end       int

	// isDoubtful is true once a length or more data has followed such a packet, so that the flag says little.
	isDoubtful bool
}

func (c *closing) note(p *lct.Packet, length int64) {
	end := int(p.Offset) + len(p.Payload)
	isSameObject := c.hasPacket && p.TOI == c.toi
	if isSameObject && end > c.end && (c.isClosed || length != assembly.Unknown) {
		c.isDoubtful = true
	}

	if length == assembly.Unknown {
		*c = closing{toi: p.TOI, hasPacket: true, isClosed: p.CloseObject, end: end, isDoubtful: c.isDoubtful}
	}
}

// mayEnd reports whether an object that the sender has closed is whole. Media shows that by its boxes, and all
// else only by the packets' stopping.
func (c *channel) mayEnd(data []byte, isQuiet bool) bool {
	if !isMedia(data) {
		return isQuiet
	}

	boxes, err := bmff.Split(data)
	if err != nil || boxes[len(boxes)-1].Type == "moof" {
		return false
	}

	return isQuiet || !c.closing.isDoubtful
}
