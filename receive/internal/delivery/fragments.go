package delivery

import (
	"bytes"
	"cmp"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/wire/sls"
)

const maxFragments = 32

// Fragments holds a service's signaling documents: one of each kind in force,
// and its successor if that was sent ahead of its time (A/331 §7.1.6.2).
type Fragments struct {
	// Both are replaced, never modified, because they are handed on.
	Current, Upcoming []sls.Fragment
}

// Add stores a fragment. It reports whether that changed anything, and whether
// the fragment is in force.
func (f *Fragments) Add(fragment sls.Fragment, now time.Time) (changed, inForce bool) {
	current, held := f.Get(fragment.Kind)
	if held && same(current, fragment) {
		return false, true
	}

	fragment.Arrived = cmp.Or(fragment.Arrived, now)
	// If the one in force is itself from the future, the station's clock is ahead.
	if held && fragment.ValidFrom.After(now) && !current.ValidFrom.After(now) {
		return put(&f.Upcoming, fragment), false
	}

	return put(&f.Current, fragment), true
}

// Get returns the fragment of a kind that is in force.
func (f *Fragments) Get(kind sls.Kind) (sls.Fragment, bool) {
	if i := indexOf(f.Current, kind); i >= 0 {
		return f.Current[i], true
	}

	return sls.Fragment{}, false
}

// Due removes and returns the upcoming fragments whose time has come.
func (f *Fragments) Due(now time.Time) []sls.Fragment {
	var due, later []sls.Fragment
	for _, fragment := range f.Upcoming {
		if fragment.ValidFrom.After(now) {
			later = append(later, fragment)
		} else {
			due = append(due, fragment)
		}
	}

	f.Upcoming = later
	return due
}

func put(list *[]sls.Fragment, fragment sls.Fragment) bool {
	i := indexOf(*list, fragment.Kind)
	switch {
	case i >= 0 && !same((*list)[i], fragment):
		*list = slices.Clone(*list)
		(*list)[i] = fragment
	case i < 0 && len(*list) < maxFragments:
		*list = append(slices.Clip(*list), fragment)
	default:
		return false
	}

	return true
}

func indexOf(list []sls.Fragment, kind sls.Kind) int {
	return slices.IndexFunc(list, func(f sls.Fragment) bool { return f.Kind == kind })
}

func same(a, b sls.Fragment) bool {
	return a.Name == b.Name &&
		a.Version == b.Version &&
		a.ValidFrom.Equal(b.ValidFrom) &&
		a.ValidUntil.Equal(b.ValidUntil) &&
		a.NextURL == b.NextURL && a.AvailAt.Equal(b.AvailAt) && bytes.Equal(a.Data, b.Data)
}
