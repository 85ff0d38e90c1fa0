package segmentlog

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/disk"
	"github.com/atsc3gw/atsc3gw/internal/ingest/assembly"
)

// A recording's folder has these files. The index begins with the line formatLine.
const (
	indexName  = "index.jsonl"
	mediaName  = "media"
	formatLine = `{"atsc3gwRecording":1}` + "\n"
	// maxLine is more than an event with the largest init segment.
	maxLine = 4 << 20
	// checkedEntries is how many of the last segments are read back. A power cut may have kept them from the disk.
	checkedEntries = 64
)

// Log is a copy that outlives the process. Its files only grow, so a crash costs no more than their unwritten ends.
type Log struct {
	Index
	files *logFiles
}

type logFiles struct {
	index, media         *os.File
	indexSize, mediaSize int64
	// room returns an error if the disk cannot spare some bytes.
	room func(bytes int) error
}

func (f *logFiles) put(data []byte, _ time.Duration) (extent, error) {
	if err := f.room(len(data)); err != nil {
		return extent{}, err
	}

	p, err := writeAt(f.media, f.mediaSize, data)
	if err == nil {
		f.mediaSize += int64(len(data))
	}

	return p, err
}

func (f *logFiles) note(e *event) error {
	line, err := json.Marshal(e)
	if err != nil {
		return err
	}

	return f.addToIndex(append(line, '\n'))
}

func (f *logFiles) addToIndex(line []byte) error {
	if _, err := f.index.WriteAt(line, f.indexSize); err != nil {
		return err
	}

	f.indexSize += int64(len(line))
	return nil
}

// ReadLog reads the recording in a folder, up to where it is sound.
func ReadLog(dir string) (*Log, error) {
	index, err := os.Open(filepath.Join(dir, indexName))
	if err != nil {
		return nil, err
	}

	defer index.Close()
	events, ends, err := readIndex(index)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", index.Name(), err)
	}

	l := &Log{files: &logFiles{indexSize: ends[0]}}
	l.medium = l.files
	for _, e := range events {
		if e.Entry != nil {
			e.Entry.Place.path = filepath.Join(dir, mediaName)
		}
	}

	for i, e := range events[:soundLength(events)] {
		if l.apply(e) != nil {
			break
		}

		l.files.indexSize = ends[i+1]
		if e.Entry != nil {
			l.files.mediaSize = max(l.files.mediaSize, e.Entry.Place.At+int64(e.Entry.Place.Size))
		}
	}

	return l, nil
}

// readIndex returns the events up to the first that cannot be read, and where the format's line and each of them end.
func readIndex(index io.Reader) (events []*event, ends []int64, err error) {
	lines := bufio.NewReaderSize(index, maxLine)
	first, err := lines.ReadSlice('\n')
	switch {
	case errors.Is(err, io.EOF):
		return nil, []int64{0}, nil
	case err != nil:
		return nil, nil, err
	case string(first) != formatLine:
		return nil, nil, errors.New("it is not a recording of this version of atsc3gw")
	}

	ends = []int64{int64(len(first))}
	for {
		line, err := lines.ReadSlice('\n')
		if err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, bufio.ErrBufferFull) {
			return nil, nil, err
		}

		e := new(event)
		if err != nil || json.Unmarshal(line, e) != nil ||
			(e.Entry != nil && e.Entry.Place.Size > assembly.MaxObjectSize) {
			return events, ends, nil //nolint:nilerr // a crash leaves such an end
		}

		events = append(events, e)
		ends = append(ends, ends[len(ends)-1]+int64(len(line)))
	}
}

// soundLength returns how many events come before the first of the last segments that is not on the disk.
func soundLength(events []*event) int {
	length := len(events)
	checked := 0
	for i, e := range slices.Backward(events) {
		if e.Entry == nil || e.Entry.Place.Size == 0 {
			continue
		}

		checked++
		if _, err := e.Entry.Place.Read(); err != nil {
			length = i
		}

		if checked == checkedEntries {
			break
		}
	}

	return length
}

// OpenLog opens the recording in a folder to go on with it, or begins one. room returns an error if the disk cannot
// spare some bytes.
func OpenLog(dir string, room func(bytes int) error) (*Log, error) {
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return nil, err
	}

	index, err := os.OpenFile(filepath.Join(dir, indexName), os.O_RDWR|os.O_CREATE, 0o644)
	if err != nil {
		return nil, err
	}

	data, err := os.OpenFile(filepath.Join(dir, mediaName), os.O_RDWR|os.O_CREATE, 0o644)
	if err != nil {
		return nil, errors.Join(err, index.Close())
	}

	l, err := ReadLog(dir)
	if err == nil {
		l.files.index = index
		l.files.media = data
		l.files.room = room
		err = errors.Join(index.Truncate(l.files.indexSize), data.Truncate(l.files.mediaSize))
	}

	if err == nil && l.files.indexSize == 0 {
		err = errors.Join(
			l.files.addToIndex([]byte(formatLine)),
			disk.SyncFolder(dir),
			disk.SyncFolder(filepath.Dir(dir)),
		)
	}

	if err != nil {
		return nil, errors.Join(err, index.Close(), data.Close())
	}

	return l, nil
}

// Bytes returns the size of its files.
func (l *Log) Bytes() int64 { return l.files.indexSize + l.files.mediaSize }

// Sync has all that was written outlive a power cut. It fails if the files have gone from their folder.
func (l *Log) Sync() error {
	_, err := os.Stat(l.files.media.Name())
	return errors.Join(err, l.files.media.Sync(), l.files.index.Sync())
}

// Close closes what OpenLog has opened.
func (l *Log) Close() error {
	return errors.Join(l.Sync(), l.files.media.Close(), l.files.index.Close())
}
