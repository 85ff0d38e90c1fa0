package live

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"sync"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/safepath"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/signature"
	"github.com/atsc3gw/atsc3gw/internal/store"
)

// DefaultQuota bounds the received files of all services together.
const DefaultQuota = 512 << 20

const (
	maxFiles = 1 << 15
	// fileOverhead is charged for each file, so that empty ones are not free.
	fileOverhead = 1024
)

// File describes a received file.
type File struct {
	Service     media.ServiceID  `json:"service"`
	Path        string           `json:"path"` // its name, made safe
	Type        string           `json:"type,omitempty"`
	TSI         uint32           `json:"tsi"`
	Package     string           `json:"package,omitempty"`
	AppContexts []string         `json:"appContexts,omitempty"`
	Size        int              `json:"size"`
	Digest      string           `json:"digest"`
	Arrived     time.Time        `json:"arrived"`
	Signature   signature.Status `json:"signature,omitzero"`

	used uint64
}

func (f *File) key() string {
	return fmt.Sprintf("%v %d %q %q %q", f.Service, f.TSI, f.Package, f.AppContexts, f.Path)
}

// Files holds received files within a quota. They are records, not paths, so a name
// from the air never reaches the file system.
type Files struct {
	db    *store.Database
	quota int64

	mu    sync.Mutex
	files map[string]*File
	paths map[string][]*File
	bytes int64
	uses  uint64
}

// NewFiles loads the index of files.
func NewFiles(db *store.Database, quota int64) *Files {
	f := &Files{db: db, quota: quota, files: map[string]*File{}, paths: map[string][]*File{}}
	store.Load(db, store.TableFiles, func(_ string, file *File) { f.index(file) })
	return f
}

// Put stores a file, dropping those unused for longest to make room. It reports whether the file is new.
func (f *Files) Put(service media.ServiceID, received *media.File) (bool, error) {
	file := &File{
		Service:     service,
		Path:        safepath.From(received.Name),
		Type:        received.Type,
		TSI:         received.TSI,
		Package:     received.Package,
		AppContexts: received.AppContexts,
		Size:        len(received.Data),
		Digest:      fmt.Sprintf("%x", sha256.Sum256(received.Data)),
		Arrived:     received.Arrived,
		Signature:   received.Signature,
	}

	if int64(file.Size)+fileOverhead > f.quota {
		return false, fmt.Errorf("%q is larger than the quota of %d bytes", received.Name, f.quota)
	}

	f.mu.Lock()
	defer f.mu.Unlock()

	f.uses++
	file.used = f.uses
	old := f.files[file.key()]
	if old != nil {
		old.used = f.uses
		same := *file
		same.Arrived = old.Arrived
		if reflect.DeepEqual(&same, old) {
			return false, nil
		}
	}

	err := f.db.PutBytes(store.TableContents, file.key(), append([]byte{}, received.Data...))
	if err != nil {
		return false, err
	}

	if old != nil {
		f.unindex(old)
	}

	f.index(file)
	f.db.Put(store.TableFiles, file.key(), file)
	f.makeRoom()
	return true, nil
}

// makeRoom drops the files that were used least recently. Freeing a little more than is needed keeps sorting rare.
func (f *Files) makeRoom() {
	if f.bytes <= f.quota && len(f.files) <= maxFiles {
		return
	}

	byUse := func(a, b *File) int { return cmp.Or(cmp.Compare(a.used, b.used), a.Arrived.Compare(b.Arrived)) }
	for _, file := range slices.SortedFunc(maps.Values(f.files), byUse) {
		if file.used == f.uses || (f.bytes <= f.quota-f.quota/16 && len(f.files) <= maxFiles-maxFiles/16) {
			return
		}

		f.remove(file)
	}
}

// Find returns the latest file of a name that match accepts.
func (f *Files) Find(name string, match func(*File) bool) (found File, ok bool) {
	f.mu.Lock()
	defer f.mu.Unlock()

	for _, file := range f.paths[safepath.From(name)] {
		if match(file) && (!ok || !file.Arrived.Before(found.Arrived)) {
			f.uses++
			file.used = f.uses
			found = *file
			ok = true
		}
	}

	return found, ok
}

// Named returns all files of a name, which counts as a use of them.
func (f *Files) Named(name string) (files []File) {
	f.Find(name, func(file *File) bool {
		file.used = f.uses
		files = append(files, *file)
		return false
	})

	return files
}

// Read returns a file's content.
func (f *Files) Read(file *File) ([]byte, error) {
	return f.db.GetBytes(store.TableContents, file.key())
}

// Remove drops the files that match accepts, and returns how many there were.
func (f *Files) Remove(match func(*File) bool) (count int) {
	f.mu.Lock()
	defer f.mu.Unlock()

	for _, file := range f.files {
		if match(file) {
			f.remove(file)
			count++
		}
	}

	return count
}

// Bytes returns how much of the quota is used.
func (f *Files) Bytes() int64 {
	f.mu.Lock()
	defer f.mu.Unlock()

	return f.bytes
}

func (f *Files) index(file *File) {
	f.files[file.key()] = file
	f.paths[file.Path] = append(f.paths[file.Path], file)
	f.bytes += int64(file.Size) + fileOverhead
}

func (f *Files) unindex(file *File) {
	delete(f.files, file.key())
	f.paths[file.Path] = slices.DeleteFunc(f.paths[file.Path], func(other *File) bool { return other == file })
	if len(f.paths[file.Path]) == 0 {
		delete(f.paths, file.Path)
	}

	f.bytes -= int64(file.Size) + fileOverhead
}

func (f *Files) remove(file *File) {
	f.unindex(file)
	f.db.Delete(store.TableFiles, file.key())
	f.db.Delete(store.TableContents, file.key())
}
