// Package extract writes a capture's services to a folder as they are received.
package extract

import (
	"errors"
	"fmt"
	"os"
	"path"
	"syscall"

	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/base/safepath"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/playback"
	"github.com/atsc3gw/atsc3gw/internal/media/timeline"
	"github.com/atsc3gw/atsc3gw/internal/output/manifest"
)

const token = "track"

// Folder writes what an inspection finds into a folder. It is an inspect.Keeper.
type Folder struct {
	root   *os.Root
	faults *fault.Counter
	runs   map[string]bool // the folders that have their init segment
}

// Open makes the folder if need be.
func Open(dir string, faults *fault.Counter) (*Folder, error) {
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return nil, err
	}

	root, err := os.OpenRoot(dir)
	if err != nil {
		return nil, err
	}

	return &Folder{root: root, faults: faults, runs: map[string]bool{}}, nil
}

// Close releases the folder.
func (f *Folder) Close() error { return f.root.Close() }

// KeepSegment writes a segment, and its init segment if that is new.
func (f *Folder) KeepSegment(id media.ServiceID, key timeline.Key, s *media.Segment) error {
	run := path.Join(id.String(), timeline.Folder{Token: token, Run: key.Run}.String())
	if !f.runs[run] {
		f.runs[run] = true
		if err := f.write(path.Join(run, timeline.InitName), s.Track.Init.Data); err != nil {
			return err
		}
	}

	return f.root.WriteFile(path.Join(run, timeline.SegmentName(key.Time)), s.Data, 0o644)
}

// KeepFile writes a received file. If another file or a folder is in the way of its name, that is
// counted as a fault and only this file is lost.
func (f *Folder) KeepFile(id media.ServiceID, file *media.File) error {
	return f.writeNamed(id, "files", file.Name, file.Data)
}

// KeepService writes a service's manifest and its latest signaling.
func (f *Folder) KeepService(s *media.Service, p timeline.Presentation) (err error) {
	for _, fragment := range s.Fragments {
		err = errors.Join(err, f.writeNamed(s.ID, "signaling", fragment.Name, fragment.Data))
	}

	if len(p.Periods) == 0 {
		return err
	}

	manifest := manifest.Write(&playback.Window{Presentation: p, Token: token}, manifest.URLs{})
	return errors.Join(err, f.write(path.Join(s.ID.String(), "manifest.mpd"), manifest))
}

func (f *Folder) writeNamed(id media.ServiceID, folder, name string, data []byte) error {
	err := f.write(path.Join(id.String(), folder, safepath.From(name)), data)
	if errors.Is(err, syscall.ENOTDIR) || errors.Is(err, syscall.EISDIR) || errors.Is(err, syscall.EEXIST) {
		f.faults.Add(id.String(), fault.NotStored, fmt.Errorf("%q: %w", name, err))
		return nil
	}

	return err
}

func (f *Folder) write(name string, data []byte) error {
	if err := f.root.MkdirAll(path.Dir(name), 0o755); err != nil {
		return err
	}

	return f.root.WriteFile(name, data, 0o644)
}
