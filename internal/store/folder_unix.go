//go:build unix

package store

import (
	"errors"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"
)

// isLockedByAnother takes a folder's lock, unless somebody has it.
func isLockedByAnother(folder *os.File) bool {
	return errors.Is(unix.Flock(int(folder.Fd()), unix.LOCK_EX|unix.LOCK_NB), unix.EWOULDBLOCK)
}

// isForbidden reports whether permissions keep us from a folder, from a file in it, or from making it.
func isForbidden(dir string) bool {
	err := unix.Access(dir, unix.R_OK|unix.W_OK|unix.X_OK)
	if errors.Is(err, unix.ENOENT) && filepath.Dir(dir) != dir {
		return errors.Is(unix.Access(filepath.Dir(dir), unix.W_OK|unix.X_OK), unix.EACCES)
	}

	entries, _ := os.ReadDir(dir) // err tells why not
	for _, entry := range entries {
		if entry.Type().IsRegular() {
			err = errors.Join(err, unix.Access(filepath.Join(dir, entry.Name()), unix.R_OK|unix.W_OK))
		}
	}

	return errors.Is(err, unix.EACCES)
}
