package segmentlog

import (
	"fmt"
	"hash/crc32"
	"os"
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// extent is where a segment is in a file. It is a media.Stored.
type extent struct {
	At       int64  `json:"at"`
	Size     int    `json:"size"`
	Checksum uint32 `json:"crc"`
	path     string
}

// writeAt puts a segment into a file.
func writeAt(file *os.File, at int64, data []byte) (extent, error) {
	_, err := file.WriteAt(data, at)
	return extent{At: at, Size: len(data), Checksum: crc32.Checksum(data, castagnoli), path: file.Name()}, err
}

// Read opens the file anew, so that an index holds none open for its readers.
func (e *extent) Read() ([]byte, error) {
	file, err := os.Open(e.path)
	if err != nil {
		return nil, err
	}

	defer file.Close()
	data := make([]byte, e.Size)
	if _, err := file.ReadAt(data, e.At); err != nil {
		return nil, err
	}

	if crc32.Checksum(data, castagnoli) != e.Checksum {
		return nil, fmt.Errorf("%s is damaged at byte %d", e.path, e.At)
	}

	return data, nil
}
