package record

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"regexp"
	"strings"
	"unicode"

	"github.com/atsc3gw/atsc3gw/internal/base/disk"
)

const (
	fileSuffix = ".ts"
	// partName is the exported file while it is written, in the recording's own folder.
	partName = "file.part"
	// maxNameBytes leaves room for the date within the 255 bytes that a file's name may have.
	maxNameBytes = 150
)

// finish writes a recording's exported file. That waits until the end, so that a recording needs no conversion while
// it runs. After a failure the recording is done all the same, and the export is tried again later.
func (l *Library) finish(ctx context.Context, id string) {
	select {
	case l.exporting <- struct{}{}:
		defer func() { <-l.exporting }()
	case <-ctx.Done():
		return
	}

	name, size, err := l.export(ctx, id)
	if name == "" && ctx.Err() != nil {
		return
	}

	l.update(id, func(r *Recording) {
		const prefix = "It plays here, but its file for other programs could not be written yet: "

		r.State = StateDone
		r.IsFinishing = false
		r.File = name
		r.Bytes += size
		if err != nil {
			l.exportedAt[id] = l.config.Clock.Now()
			r.Problem = prefix + err.Error()
		} else if strings.HasPrefix(r.Problem, prefix) {
			r.Problem = ""
		}
	})
}

func (l *Library) export(ctx context.Context, id string) (name string, size int64, err error) {
	r, err := l.Get(id)
	if err != nil {
		return "", 0, err
	}

	source, err := l.Play(id)
	if err != nil {
		return "", 0, err
	}

	if err := disk.Room(l.config.Dir, r.Bytes+r.Bytes/8); err != nil {
		return "", 0, err
	}

	// No name can lead out of a Root, not even through a link.
	root, err := os.OpenRoot(l.config.Dir)
	if err != nil {
		return "", 0, err
	}

	defer root.Close()
	part := path.Join(ownFolder, id, partName)
	size, err = writeFile(root, part, func(out io.Writer) error { return l.config.Export(ctx, &r, source, out) })
	if err == nil {
		name, err = moveToFreeName(root, part, fileStem(&r))
	}

	if err != nil {
		_ = root.Remove(part) // the next export overwrites the part
		return "", 0, err
	}

	return name, size, nil
}

func writeFile(root *os.Root, name string, write func(io.Writer) error) (size int64, err error) {
	file, err := root.Create(name)
	if err != nil {
		return 0, err
	}

	err = write(file)
	size, seekErr := file.Seek(0, io.SeekCurrent)
	return size, errors.Join(err, seekErr, file.Sync(), file.Close())
}

// moveToFreeName never replaces a file.
func moveToFreeName(root *os.Root, from, stem string) (string, error) {
	if err := root.MkdirAll(path.Dir(stem), 0o755); err != nil {
		return "", err
	}

	name := stem + fileSuffix
	for n := 2; ; n++ {
		_, err := root.Lstat(name)
		if errors.Is(err, fs.ErrNotExist) {
			return name, root.Rename(from, name)
		}

		if err != nil {
			return "", err
		}

		name = fmt.Sprintf("%s - copy %d%s", stem, n, fileSuffix)
	}
}

// fileStem names a recording as Plex and Jellyfin want it: a film by its year, and an episode by its date. Each kind
// has a folder, because each needs a library of its own there.
func fileStem(r *Recording) string {
	title := cmp.Or(safeName(r.Title), "Recording")
	if r.IsFilm {
		if year := safeName(r.Year); year != "" {
			title += " (" + year + ")"
		}

		return path.Join("Movies", title, title)
	}

	start := r.Start.Local()
	return path.Join("Shows", title, start.Format("Season 2006"), title+start.Format(" - 2006-01-02 - 15h04"))
}

// deviceName matches what Windows cannot open on a share.
var deviceName = regexp.MustCompile(`(?i)^(con|prn|aux|nul|com\d|lpt\d)(\.|$)`)

// safeName turns text from the air into one part of a path that any file system takes.
func safeName(text string) string {
	words := strings.FieldsFunc(text, func(r rune) bool {
		return !unicode.IsPrint(r) || unicode.IsSpace(r) || strings.ContainsRune(`/\:*?"<>|`, r)
	})
	name := strings.Join(words, " ")
	name = strings.Trim(strings.ToValidUTF8(name[:min(len(name), maxNameBytes)], ""), ". -")
	if deviceName.MatchString(name) {
		return "_" + name
	}

	return name
}

// OpenFile opens a recording's exported file.
func (l *Library) OpenFile(id string) (*os.File, error) {
	r, err := l.Get(id)
	if err != nil {
		return nil, err
	}

	if r.State == StateFailed {
		return nil, r.failure()
	}

	if r.File == "" {
		return nil, RefusalError("its file is written when it has ended")
	}

	file, err := os.OpenInRoot(l.config.Dir, r.File)
	if err != nil {
		return nil, RefusalError(fmt.Sprint("its file cannot be read: ", err))
	}

	return file, nil
}

// removeFiles fails while the disk is missing, so that no files are left on it that nothing lists.
func (l *Library) removeFiles(r *Recording) error {
	root, err := os.OpenRoot(l.config.Dir)
	if err == nil {
		defer root.Close()
		_, err = root.Stat(ownFolder)
	}

	if err != nil && r.Bytes == 0 {
		return nil //nolint:nilerr // the recording has no files
	}

	if err != nil {
		return err
	}

	if r.File != "" {
		if err := root.Remove(r.File); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}

		// Only folders that are empty go.
		for folder := path.Dir(r.File); strings.Contains(folder, "/"); folder = path.Dir(folder) {
			_ = root.Remove(folder)
		}
	}

	return root.RemoveAll(path.Join(ownFolder, r.ID))
}
