//go:build !purego

package raptorq

// addScaledVector does as many bytes as fit whole vectors, and returns that number.
func addScaledVector(dst, src []byte, table *[32]byte) int {
	size := len(src) &^ 15
	if size > 0 {
		addScaledNEON(&dst[:size][0], &src[0], size, table)
	}

	return size
}

//go:noescape
func addScaledNEON(dst, src *byte, size int, table *[32]byte)
