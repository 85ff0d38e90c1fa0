//go:build !linux

package popular

import "os"

func newMemoryFile([]byte) *os.File { return nil }
