package cea608

import (
	"bytes"

	"github.com/atsc3gw/atsc3gw/internal/wire/bits"
)

// The values of cc_type (CTA-708-E §4.3).
const (
	TypeFirstField  = 0
	TypePacketData  = 2
	TypePacketStart = 3
)

// Triplet is a valid pair of bytes in a picture's cc_data.
type Triplet struct {
	Type byte
	Data [2]byte
}

// ParseUserData returns the triplets of a picture's user data (ATSC A/53 Part 4 §6.2.3). It reports false if that
// is about something else.
func ParseUserData(data []byte) (triplets []Triplet, ok bool) {
	body, ok := bytes.CutPrefix(data, []byte(Identifier+"\x03"))
	if !ok {
		return nil, false
	}

	r := bits.NewReader(body)
	count := r.U8() & 0x1f
	r.Skip(1)
	for range count {
		flags := r.U8()
		t := Triplet{Type: flags & 3, Data: [2]byte{r.U8(), r.U8()}}
		if isValid := flags&4 != 0; isValid && r.Err() == nil {
			triplets = append(triplets, t)
		}
	}

	return triplets, true
}
