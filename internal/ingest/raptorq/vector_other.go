//go:build purego || !(amd64 || arm64)

package raptorq

func addScaledVector(_, _ []byte, _ *[32]byte) int { return 0 }
