// Package disk tells how much room a disk has to spare.
package disk

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
)

const (
	// The reserve is a twentieth of the disk, and this at most.
	maxReserve   = 2 << 30
	reserveOneIn = 20
)

// ErrFull reports that a write would eat into the reserve.
var ErrFull = errors.New("the disk is full")

// Spare returns how many bytes may be written in a folder, which need not exist yet, before only the reserve is left.
// The reserve keeps the database and the machine's other services working.
func Spare(dir string) (int64, error) {
	free, total, err := space(dir)
	if errors.Is(err, fs.ErrNotExist) && filepath.Dir(dir) != dir {
		return Spare(filepath.Dir(dir))
	}

	return max(free-min(total/reserveOneIn, maxReserve), 0), err
}

// Room returns an error unless a folder's disk can spare some bytes.
func Room(dir string, bytes int64) error {
	spare, err := Spare(dir)
	if err == nil && spare < bytes {
		return ErrFull
	}

	return err
}

// SyncFolder has the names in a folder outlive a power cut, where its file system can.
func SyncFolder(dir string) error {
	folder, err := os.Open(dir)
	if err != nil {
		return err
	}

	_ = folder.Sync() // some network file systems cannot
	return folder.Close()
}
