package segmentlog

import (
	"fmt"
	"hash/crc32"
	"os"
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// place is where a segment is in a file. It is a media.Stored.
type place struct {
	At       int64  `json:"at"`
	Size     int    `json:"size"`
	Checksum uint32 `json:"crc"`
	path     string
}

// writeAt puts a segment into a file.
func writeAt(file *os.File, at int64, data []byte) (place, error) {
	_, err := file.WriteAt(data, at)
	return place{At: at, Size: len(data), Checksum: crc32.Checksum(data, castagnoli), path: file.Name()}, err
}

// Read opens the file anew, so that an index holds none open for its readers.
func (p *place) Read() ([]byte, error) {
	file, err := os.Open(p.path)
	if err != nil {
		return nil, err
	}

	defer file.Close()
	data := make([]byte, p.Size)
	if _, err := file.ReadAt(data, p.At); err != nil {
		return nil, err
	}

	if crc32.Checksum(data, castagnoli) != p.Checksum {
		return nil, fmt.Errorf("%s is damaged at byte %d", p.path, p.At)
	}

	return data, nil
}
