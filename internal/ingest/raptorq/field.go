package raptorq

import "crypto/subtle"

// Arithmetic in GF(256), by the polynomial of RFC 6330 §5.7.

// products holds, for each factor, its products with the 16 low and the 16 high
// nibbles: the form that vector shuffles take.
var products, inverses = fieldTables()

func double(v byte) byte { return v<<1 ^ 0x1d*(v>>7) }

func fieldTables() (products *[256][32]byte, inverses *[256]byte) {
	products = new([256][32]byte)
	inverses = new([256]byte)
	var powers [255]byte
	for i, v := 0, byte(1); i < len(powers); i, v = i+1, double(v) {
		powers[i] = v
	}

	for i, a := range powers {
		inverses[a] = powers[(255-i)%255]
		for j, b := range powers {
			if b < 16 {
				products[a][b] = powers[(i+j)%255]
			} else if b&15 == 0 {
				products[a][16+b>>4] = powers[(i+j)%255]
			}
		}
	}

	return products, inverses
}

// addScaled adds factor times src to dst, which is at least as long. They may be the same.
func addScaled(dst, src []byte, factor byte) {
	if factor == 0 {
		return
	}

	if done := addScaledVector(dst, src, &products[factor]); done < len(src) {
		addScaledPortable(dst[done:], src[done:], factor)
	}
}

func add(dst, src []byte) { addScaled(dst, src, 1) }

// scale multiplies v by a factor in place. In this field, adding (factor+1) times v to v does that.
func scale(v []byte, factor byte) { addScaled(v, v, factor^1) }

func addScaledPortable(dst, src []byte, factor byte) {
	if factor == 1 {
		subtle.XORBytes(dst, dst, src)
		return
	}

	table := &products[factor]
	for i, v := range src {
		dst[i] ^= table[v&15] ^ table[16+v>>4]
	}
}
