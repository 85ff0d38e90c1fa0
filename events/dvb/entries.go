package dvb

import (
	"bytes"
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/ingest/assembly"
	"github.com/atsc3gw/atsc3gw/internal/wire/fdt"
	"github.com/atsc3gw/atsc3gw/internal/wire/lct"
	"github.com/atsc3gw/atsc3gw/internal/wire/notif"
	"github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"
)

const (
	maxEntries    = 4096
	maxEntryBytes = 1 << 20
)

// fdtEntry is what an FDT says of one object.
type fdtEntry struct {
	fdt.File
	// text is the entry's element as XML. Parsed, it would take many times the room.
	text      []byte
	empty     bool
	aggregate notif.Description
	blocking  lct.Blocking
	listed    time.Time
}

// parseEntries returns the File entries of an FDT. For an FDT over the limits, parseEntries returns the entries that
// fit, and an error.
func parseEntries(root xmldoc.Element) (all []*fdtEntry, err error) {
	files := fdt.FromElement(root).Files
	total := 0
	elements := slices.DeleteFunc(root.All("File"), func(e xmldoc.Element) bool {
		_, ok := xmldoc.ParseUint[uint32](e.Get("TOI"))
		return !ok
	})

	for i, element := range elements[:min(len(files), len(elements))] {
		size := func(name string) int64 {
			return int64(cmp.Or(xmldoc.Uint[uint32](element, name), xmldoc.Uint[uint32](root, name)))
		}
		e := &fdtEntry{
			File:      files[i],
			text:      element.Detach().Document(),
			empty:     element.Get("Content-Length") == "0",
			aggregate: notif.DescriptionOf(element.First("NotificationAggregateDescription")),
			blocking: lct.Blocking{
				Length:       int64(files[i].Size()),
				SymbolSize:   size("FEC-OTI-Encoding-Symbol-Length"),
				BlockSymbols: size("FEC-OTI-Maximum-Source-Block-Length"),
			},
		}

		total += len(e.text)
		if total > maxEntryBytes || i == maxEntries {
			return all, fmt.Errorf("FDT entries are %w of %d, or of %d bytes", assembly.ErrLimit, maxEntries,
				maxEntryBytes)
		}

		all = append(all, e)
		if e.empty {
			e.Type = ""
			e.Encoding = ""
		}
	}

	return all, nil
}

// fdtEntries holds what the FDTs of a session have listed lately.
type fdtEntries struct {
	byTOI map[uint32]*fdtEntry
	swept time.Time
}

// add stores the entries of one FDT, and returns those that are new or have changed. If there is no
// room, it drops the entries of earlier FDTs.
func (es *fdtEntries) add(listed []*fdtEntry, now time.Time) (changed []*fdtEntry) {
	own := make(map[uint32]*fdtEntry, len(listed))
	for _, e := range listed {
		if old := es.byTOI[e.TOI]; old == nil || !bytes.Equal(old.text, e.text) {
			changed = append(changed, e)
		}

		own[e.TOI] = e
		e.listed = now
	}

	maps.Copy(es.byTOI, own)
	total := 0
	for _, e := range es.byTOI {
		total += len(e.text)
	}

	if total > maxEntryBytes || len(es.byTOI) > maxEntries {
		es.byTOI = own
	}

	return changed
}

// sweep drops the entries that no FDT has listed since the last sweep. It does so once in each
// carouselTimeout, and reports whether it did.
func (es *fdtEntries) sweep(now time.Time) bool {
	if now.Sub(es.swept).Abs() < carouselTimeout {
		return false
	}

	maps.DeleteFunc(es.byTOI, func(_ uint32, e *fdtEntry) bool { return e.listed.Before(es.swept) })
	es.swept = now
	return true
}
