//go:build !linux

package sendfile

import "os"

func newMemoryFile([]byte) *os.File { return nil }
