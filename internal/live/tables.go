package live

import (
	"cmp"
	"slices"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
)

const maxTables = 1024

// AddTable keeps the latest version of an LLS table.
func (f *Feed) AddTable(t *media.Table) {
	f.replaceTable(t)
	if t.ID == lls.TableSLT {
		f.store.forgetUnlisted(t, f)
	}
}

func (f *Feed) replaceTable(t *media.Table) {
	f.mu.Lock()
	defer f.mu.Unlock()

	tables := slices.DeleteFunc(slices.Clone(f.tables), func(old *media.Table) bool {
		return old.ID == t.ID && old.Group == t.Group && old.BSID == t.BSID
	})
	tables = append(tables, t)
	f.tables = tables[max(0, len(tables)-maxTables):]
}

func (f *Feed) carries(bsid uint16) bool {
	f.mu.Lock()
	defer f.mu.Unlock()

	return slices.ContainsFunc(f.tables, func(t *media.Table) bool { return t.ID == lls.TableSLT && t.BSID == bsid })
}

// Tables returns a broadcast stream's LLS tables, in the order of their groups.
func (s *Store) Tables(bsid uint16) []*media.Table {
	s.mu.RLock()
	defer s.mu.RUnlock()

	for _, f := range s.feeds {
		if tables := f.tablesOf(bsid); len(tables) > 0 {
			slices.SortStableFunc(tables, func(a, b *media.Table) int { return cmp.Compare(a.Group, b.Group) })
			return tables
		}
	}

	return nil
}

// tablesOf returns a broadcast stream's SLTs and the other tables of their LLS groups. Only an SLT names its bsid.
func (f *Feed) tablesOf(bsid uint16) (tables []*media.Table) {
	f.mu.Lock()
	defer f.mu.Unlock()

	groups := map[uint8]bool{}
	for _, t := range f.tables {
		if t.ID == lls.TableSLT && t.BSID == bsid {
			groups[t.Group] = true
		}
	}

	for _, t := range f.tables {
		if groups[t.Group] && (t.ID != lls.TableSLT || t.BSID == bsid) {
			tables = append(tables, t)
		}
	}

	return tables
}
