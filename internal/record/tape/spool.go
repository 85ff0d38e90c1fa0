package tape

import (
	"os"
	"time"
)

// Spool is a tape that forgets its beginning as it goes on. It does not outlive the process.
type Spool struct {
	Tape
	files *spoolFiles
}

type spoolFiles struct {
	dir       string
	chunkSize int64
	room      func(bytes int) error
	chunks    []*spoolChunk
	// open is the file of the last chunk, or nil.
	open *os.File
}

// spoolChunk is one file, so that the oldest media can be deleted.
type spoolChunk struct {
	path string
	size int64
	end  time.Duration
}

// NewSpool returns a spool in files of about some size. room returns an error if the disk cannot spare some bytes.
func NewSpool(dir string, chunkSize int64, room func(bytes int) error) *Spool {
	files := &spoolFiles{dir: dir, chunkSize: chunkSize, room: room}
	return &Spool{Tape: Tape{medium: files, keepsNumbers: true}, files: files}
}

func (*spoolFiles) note(*event) error { return nil }

func (f *spoolFiles) put(data []byte, end time.Duration) (place, error) {
	if err := f.room(len(data)); err != nil {
		return place{}, err
	}

	if f.open == nil || f.chunks[len(f.chunks)-1].size >= f.chunkSize {
		if err := f.beginChunk(); err != nil {
			return place{}, err
		}
	}

	last := f.chunks[len(f.chunks)-1]
	p, err := writeAt(f.open, last.size, data)
	if err == nil {
		last.size += int64(len(data))
		last.end = max(last.end, end)
	}

	return p, err
}

func (f *spoolFiles) beginChunk() (err error) {
	f.closeChunk()
	if err := os.MkdirAll(f.dir, 0o750); err != nil {
		return err
	}

	f.open, err = os.CreateTemp(f.dir, "*"+SpoolSuffix)
	if err == nil {
		f.chunks = append(f.chunks, &spoolChunk{path: f.open.Name()})
	}

	return err
}

// SpoolSuffix ends the names of a spool's files.
const SpoolSuffix = ".pause"

func (f *spoolFiles) closeChunk() {
	if f.open != nil {
		_ = f.open.Close() // a reader checks what it reads
		f.open = nil
	}
}

func (f *spoolFiles) removeOldest() {
	if len(f.chunks) == 1 {
		f.closeChunk()
	}

	_ = os.Remove(f.chunks[0].path) // the next start clears the folder
	f.chunks = f.chunks[1:]
}

// Bytes returns the size of its files.
func (s *Spool) Bytes() (bytes int64) {
	for _, c := range s.files.chunks {
		bytes += c.size
	}

	return bytes
}

// Trim forgets what lies more than depth before the end. Its files go a little later, for players with an earlier
// manifest.
func (s *Spool) Trim(depth time.Duration) {
	const grace = 30 * time.Second

	s.dropBefore(s.lastSlot.End - depth)
	for len(s.files.chunks) > 1 && s.files.chunks[0].end < s.lastSlot.End-depth-grace {
		s.files.removeOldest()
	}
}

// Shrink gives up the oldest file, and reports whether it had one to spare.
func (s *Spool) Shrink() bool {
	if len(s.files.chunks) < 2 {
		return false
	}

	// The slot that a segment of the file ends in goes too.
	s.dropBefore(s.files.chunks[0].end + s.longestCut)
	s.files.removeOldest()
	return true
}

// Close deletes its files.
func (s *Spool) Close() {
	for len(s.files.chunks) > 0 {
		s.files.removeOldest()
	}
}
