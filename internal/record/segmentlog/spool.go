package segmentlog

import (
	"os"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media/playback"
	"github.com/atsc3gw/atsc3gw/internal/media/timeline"
)

// Spool is a copy that forgets its beginning as it goes on. It keeps the times and numbers of the windows that it
// copies, and does not outlive the process.
type Spool struct {
	Index
	files *spoolFiles
}

type spoolFiles struct {
	dir      string
	fileSize int64
	room     func(bytes int) error
	list     []*spoolFile
	// open is the last file of the list, or nil.
	open *os.File
}

// spoolFile holds a part of the media, so that the oldest part can be deleted.
type spoolFile struct {
	path string
	size int64
	end  time.Duration
}

// NewSpool returns a spool in files of about some size. room returns an error if the disk cannot spare some bytes.
func NewSpool(dir string, fileSize int64, room func(bytes int) error) *Spool {
	files := &spoolFiles{dir: dir, fileSize: fileSize, room: room}
	return &Spool{Index: Index{medium: files, keepsNumbers: true}, files: files}
}

func (*spoolFiles) note(*event) error { return nil }

func (f *spoolFiles) put(data []byte, end time.Duration) (extent, error) {
	if err := f.room(len(data)); err != nil {
		return extent{}, err
	}

	if f.open == nil || f.list[len(f.list)-1].size >= f.fileSize {
		if err := f.beginFile(); err != nil {
			return extent{}, err
		}
	}

	last := f.list[len(f.list)-1]
	p, err := writeAt(f.open, last.size, data)
	if err == nil {
		last.size += int64(len(data))
		last.end = max(last.end, end)
	}

	return p, err
}

func (f *spoolFiles) beginFile() (err error) {
	f.closeFile()
	if err := os.MkdirAll(f.dir, 0o750); err != nil {
		return err
	}

	f.open, err = os.CreateTemp(f.dir, "*"+SpoolSuffix)
	if err == nil {
		f.list = append(f.list, &spoolFile{path: f.open.Name()})
	}

	return err
}

// SpoolSuffix ends the names of a spool's files.
const SpoolSuffix = ".pause"

func (f *spoolFiles) closeFile() {
	if f.open != nil {
		_ = f.open.Close() // a reader checks what it reads
		f.open = nil
	}
}

func (f *spoolFiles) removeOldest() {
	if len(f.list) == 1 {
		f.closeFile()
	}

	_ = os.Remove(f.list[0].path) // the next start clears the folder
	f.list = f.list[1:]
}

// End returns where the latest slot ends.
func (s *Spool) End() time.Duration { return s.lastSlot.End }

// Bytes returns the size of its files.
func (s *Spool) Bytes() (bytes int64) {
	for _, c := range s.files.list {
		bytes += c.size
	}

	return bytes
}

// Copy writes what is new in a window. Slots that have left the window uncopied become gaps, so that an outage costs
// nothing of what came before it. After an error, the next call goes on where this one stopped.
func (s *Spool) Copy(w *playback.Window) error {
	if s.stretch != nil {
		s.bridgeTo(w.Periods[0].Slots[0])
	}

	return s.Index.Copy(w, Whole, 0)
}

// bridgeTo makes all that the spool lacks before some slot into gaps.
func (s *Spool) bridgeTo(next timeline.Slot) {
	// A Period of which the disk has taken nothing is in no presentation, so the Period before it gets its slots.
	s.periods = slices.DeleteFunc(s.periods, func(p timeline.Period) bool {
		hasEntries := slices.ContainsFunc(p.Streams, func(s timeline.Stream) bool { return len(s.Entries) > 0 })
		return !hasEntries && (len(p.Slots) == 0 || p.Slots[len(p.Slots)-1].Number+1 < next.Number)
	})
	if len(s.periods) == 0 {
		s.stretch = nil
		return
	}

	s.periods = timeline.Bridge(s.periods, next)
	for i := range s.periods {
		p := &s.periods[i]
		for n := range p.Streams {
			s.stretch.skipPast(&p.Streams[n])
		}
	}

	if slots := s.periods[len(s.periods)-1].Slots; len(slots) > 0 {
		s.lastSlot = slots[len(slots)-1]
		s.stretch.lastSlot = s.lastSlot
	}
}

// Trim forgets what lies more than depth before the end. Its files go a little later, for players with an earlier
// manifest.
func (s *Spool) Trim(depth time.Duration) {
	const grace = 30 * time.Second

	s.dropBefore(s.lastSlot.End - depth)
	for len(s.files.list) > 1 && s.files.list[0].end < s.lastSlot.End-depth-grace {
		s.files.removeOldest()
	}
}

// Shrink gives up the oldest file, and reports whether it had one to spare.
func (s *Spool) Shrink() bool {
	// The latest slot always stays listed, and so does each file that has a part of that slot.
	if len(s.files.list) < 2 || s.files.list[0].end > s.lastSlot.Start {
		return false
	}

	// The slot that a segment of the file ends in goes too.
	s.dropBefore(s.files.list[0].end + s.longestCut)
	s.files.removeOldest()
	return true
}

// Close deletes its files.
func (s *Spool) Close() {
	for len(s.files.list) > 0 {
		s.files.removeOldest()
	}
}
