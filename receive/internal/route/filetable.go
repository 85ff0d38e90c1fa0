package route

import (
	"strconv"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/wire/fdt"
	"github.com/atsc3gw/atsc3gw/internal/wire/template"
)

const maxTableEntries = 1 << 14

// fileTable names a channel's objects by TOI (A/331 §A.3.3.2). An instance adds
// to the earlier ones, because an object may still be on its way when the next
// instance no longer lists it.
type fileTable struct {
	files           map[uint32]fdt.File
	listed          map[uint32]bool // by the latest instance
	template        string
	defaults        fdt.File
	maxExpiresDelta time.Duration
}

func (t *fileTable) update(instance *fdt.Instance) {
	if t.files == nil || len(t.files)+len(instance.Files) > maxTableEntries {
		t.files = map[uint32]fdt.File{}
	}

	t.listed = map[uint32]bool{}
	for _, file := range instance.Files[:min(len(instance.Files), maxTableEntries)] {
		t.files[file.TOI] = file
		t.listed[file.TOI] = true
	}

	t.template = instance.Template
	t.defaults = instance.Defaults
	t.maxExpiresDelta = instance.MaxExpiresDelta
}

// entry returns the File entry of a TOI. An entry that the latest instance no longer lists counts only
// if there is no template.
func (t *fileTable) entry(toi uint32) (fdt.File, bool) {
	file, ok := t.files[toi]
	return file, ok && (t.template == "" || t.listed[toi])
}

func (t *fileTable) size(toi uint32) int64 {
	if file, ok := t.entry(toi); ok {
		return int64(file.Size())
	}

	return 0
}

// describe returns the description of an object, with its name from its entry or from the template. The
// Location is empty if nothing names it.
func (t *fileTable) describe(toi uint32, representation string) fdt.File {
	file, ok := t.entry(toi)
	if !ok {
		file = t.defaults
		file.Location = t.template
	}

	values := map[string]string{"TOI": strconv.FormatUint(uint64(toi), 10)}
	if representation != "" {
		values["RepresentationID"] = representation
	}

	file.Location = template.Expand(file.Location, values)
	return file
}
