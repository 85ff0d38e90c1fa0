package delivery

import (
	"bytes"
	"cmp"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/wire/sls"
)

const (
	maxFragments = 32
	// repeatTime is longer than the longest pause between repeats of a fragment in force (A/331 §7.1.6.2).
	repeatTime = 6 * time.Second
)

// Fragments holds a service's signaling documents: one of each kind in force,
// and its successor if that was sent ahead of its time (A/331 §7.1.6.2).
type Fragments struct {
	// Both are replaced, never modified, because they are handed on.
	Current, Upcoming []sls.Fragment

	// heard holds when the fragment in force of each kind was last sent.
	heard map[sls.Kind]time.Time
	// ahead is how far the station's clock has turned out to be ahead of ours.
	ahead time.Duration
}

// Add stores a fragment. It reports whether that changed anything, and whether
// the fragment is in force.
func (f *Fragments) Add(fragment sls.Fragment, now time.Time) (changed, inForce bool) {
	current, held := f.Get(fragment.Kind)
	fragment.Arrived = cmp.Or(fragment.Arrived, now)
	if held && !same(current, fragment) && f.isAhead(fragment, current, now) {
		return put(&f.Upcoming, fragment), false
	}

	if f.heard == nil || len(f.heard) > maxFragments {
		f.heard = map[sls.Kind]time.Time{}
	}

	f.heard[fragment.Kind] = now
	f.Upcoming = slices.DeleteFunc(slices.Clone(f.Upcoming), func(next sls.Fragment) bool {
		return same(next, fragment)
	})

	return put(&f.Current, fragment), true
}

// isAhead reports whether a fragment has to wait for its time. A station goes on sending the one in force until
// then. If it has stopped, that time has come by its own clock.
func (f *Fragments) isAhead(fragment, current sls.Fragment, now time.Time) bool {
	stationTime := now.Add(f.ahead)
	if !fragment.ValidFrom.After(stationTime) || current.ValidFrom.After(stationTime) {
		return false
	}

	i := indexOf(f.Upcoming, fragment.Kind)
	if i < 0 {
		return true
	}

	waiting := f.Upcoming[i]
	aloneSince := waiting.Arrived
	if heard := f.heard[fragment.Kind]; heard.After(aloneSince) {
		aloneSince = heard
	}

	if now.Sub(aloneSince) < repeatTime {
		return true
	}

	// Times are stated in whole seconds.
	f.ahead = waiting.ValidFrom.Sub(aloneSince) + time.Second

	return false
}

// SizeWith returns the bytes that are held once a fragment has taken the place of that in force.
func (f *Fragments) SizeWith(fragment sls.Fragment) int {
	replaced, _ := f.Get(fragment.Kind)
	size := len(fragment.Data) - len(replaced.Data)
	for _, held := range slices.Concat(f.Current, f.Upcoming) {
		size += len(held.Data)
	}

	return size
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
		if fragment.ValidFrom.After(now.Add(f.ahead)) {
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
