package cea608

import (
	"github.com/atsc3gw/atsc3gw/internal/wire/bits"
)

// Identifier marks the user data that holds captions.
const Identifier = "GA94"

// Message returns an SEI message with a pair of the first field, followed by the bits that end its NAL unit.
// No run of zeros in it needs escaping.
func Message(p Pair) []byte {
	const (
		registeredUserData = 4
		countryUSA         = 0xb5
		providerATSC       = 0x0031
		typeCaptions       = 3
		processData        = 0xc0
		firstField         = 0xfc
		secondField        = 0xfd
		marker             = 0xff
		trailingBits       = 0x80
	)

	payload := new(bits.Writer).U8(countryUSA).U16(providerATSC).Append([]byte(Identifier)).U8(typeCaptions)
	payload.U8(processData | 2).U8(marker)
	payload.U8(firstField).U8(withParity(p[0])).U8(withParity(p[1]))
	payload.U8(secondField).U8(withParity(0)).U8(withParity(0))
	payload.U8(marker)

	return new(bits.Writer).U8(registeredUserData).Prefixed(8, payload.Bytes()).U8(trailingBits).Bytes()
}

// withParity sets the top bit so that the number of ones is odd.
func withParity(b byte) byte {
	parity := byte(1)
	for rest := b; rest != 0; rest >>= 1 {
		parity ^= rest & 1
	}

	return b | parity<<7
}
