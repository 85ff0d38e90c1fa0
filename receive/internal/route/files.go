package route

import (
	"fmt"
	"hash/maphash"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/receive/internal/delivery"
)

const (
	maxRememberedFiles = 1 << 14
	fileRetention      = 10 * time.Minute
)

var hashSeed = maphash.MakeSeed()

// fileDeduplicator hands on each file once in a while, however often its carousel repeats it.
type fileDeduplicator struct {
	host delivery.Host
	// contents maps the hash of a file's identity to that of its content.
	contents map[uint64]uint64
	since    time.Time
}

func (f *fileDeduplicator) add(file *media.File) {
	identity := maphash.String(hashSeed, fmt.Sprintf("%d %q %q %q %v", file.TSI, file.Package, file.Name,
		file.AppContexts, file.FilterCodes))
	content := maphash.Bytes(hashSeed, file.Data) ^ maphash.Comparable(hashSeed, file.Signature)
	if f.contents[identity] == content {
		return
	}

	if f.contents == nil || len(f.contents) >= maxRememberedFiles {
		f.contents = map[uint64]uint64{}
		f.since = file.Arrived
	}

	f.contents[identity] = content
	f.host.AddFile(file)
}
