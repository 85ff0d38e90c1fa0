//go:build !purego

package raptorq

import "golang.org/x/sys/cpu"

// addScaledVector does as many bytes as fit whole vectors, and returns that number.
func addScaledVector(dst, src []byte, table *[32]byte) int {
	size := len(src) &^ 31
	switch {
	case size == 0 || !cpu.X86.HasSSSE3:
		return 0
	case cpu.X86.HasAVX2 && table == &products[1]:
		addAVX2(&dst[:size][0], &src[0], size)
	case cpu.X86.HasAVX2:
		addScaledAVX2(&dst[:size][0], &src[0], size, table)
	default: // the Celerons and Atoms of many NAS
		addScaledSSSE3(&dst[:size][0], &src[0], size, table)
	}

	return size
}

//go:noescape
func addAVX2(dst, src *byte, size int)

//go:noescape
func addScaledAVX2(dst, src *byte, size int, table *[32]byte)

//go:noescape
func addScaledSSSE3(dst, src *byte, size int, table *[32]byte)
