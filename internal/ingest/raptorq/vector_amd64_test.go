//go:build !purego

package raptorq

import (
	"testing"

	"golang.org/x/sys/cpu"
)

func TestOlderProcessors(t *testing.T) {
	defer func(avx2, ssse3 bool) {
		cpu.X86.HasAVX2 = avx2
		cpu.X86.HasSSSE3 = ssse3
	}(cpu.X86.HasAVX2, cpu.X86.HasSSSE3)
	cpu.X86.HasAVX2 = false
	t.Run("SSSE3", TestField)
	cpu.X86.HasSSSE3 = false
	t.Run("portable", TestField)
}
