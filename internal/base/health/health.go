// Package health is the one list of what is wrong. The page, the log, the status and the metrics all read it.
package health

import (
	"cmp"
	"log/slog"
	"reflect"
	"slices"
	"sync"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/clock"
)

// Severity says how much an entry matters.
type Severity string

// The severities.
const (
	// Serious is for what loses television or data now. The page shows it on every screen.
	Serious Severity = "serious"
	// Warning is for what makes something worse, or will go wrong later.
	Warning Severity = "warning"
)

// Entry is one thing that is wrong.
type Entry struct {
	Code     Code     `json:"code"`
	Severity Severity `json:"severity"`
	// Text tells a householder what has happened and what to do.
	Text string `json:"text"`
	// Input names the input that it is about, if any.
	Input string `json:"input,omitempty"`
	// Services holds the ids of the services that it is about, if any.
	Services []string `json:"services,omitempty"`
}

// Check returns what is wrong with one part of the gateway now. The list calls one check at a time.
type Check func(now time.Time) []Entry

// subject is what stays the same about an entry while its wording changes.
type subject struct {
	code  Code
	input string
}

func (e *Entry) subject() subject { return subject{code: e.Code, input: e.Input} }

// List asks its checks whenever it is read, so no entry can outlive its cause. It is safe for concurrent use, and a
// nil List is empty.
type List struct {
	clock   clock.Clock
	log     *slog.Logger
	changed func()
	checks  []Check

	mu sync.Mutex
	// foundAt holds since when the checks have reported each subject without a break.
	foundAt map[subject]time.Time
	listed  []Entry
}

// NewList returns the list of what some checks find. It calls changed whenever a reading differs from the last.
func NewList(c clock.Clock, log *slog.Logger, changed func(), checks ...Check) *List {
	return &List{clock: c, log: log, changed: changed, checks: checks, listed: []Entry{}}
}

// Review returns what is wrong now, the serious entries first. It logs each entry that has come or gone.
func (l *List) Review() []Entry {
	if l == nil {
		return []Entry{}
	}

	l.mu.Lock()
	defer l.mu.Unlock()

	entries := l.lasting(l.clock.Now())
	slices.SortStableFunc(entries, func(a, b Entry) int { return cmp.Compare(a.rank(), b.rank()) })
	if !reflect.DeepEqual(entries, l.listed) {
		l.logChanges(entries)
		l.listed = entries
		l.changed()
	}

	return slices.Clone(entries)
}

func (e *Entry) rank() int { return slices.Index([]Severity{Serious, Warning}, e.Severity) }

// lasting runs the checks, and returns the entries that have outlasted the grace time of their codes.
func (l *List) lasting(now time.Time) []Entry {
	entries := []Entry{}
	foundAt := map[subject]time.Time{}
	for _, check := range l.checks {
		for _, e := range check(now) {
			since, isKnown := l.foundAt[e.subject()]
			if !isKnown || since.After(now) {
				since = now
			}

			foundAt[e.subject()] = since
			if now.Sub(since) >= graceTimes[e.Code] {
				entries = append(entries, e)
			}
		}
	}

	l.foundAt = foundAt

	return entries
}

func (l *List) logChanges(entries []Entry) {
	for _, e := range entries {
		if !hasSubject(l.listed, e.subject()) {
			l.log.Warn(e.Text, "health", e.Code, "severity", e.Severity)
		}
	}

	for _, e := range l.listed {
		if !hasSubject(entries, e.subject()) {
			l.log.Info("a problem is over", "health", e.Code, "input", e.Input)
		}
	}
}

func hasSubject(entries []Entry, s subject) bool {
	return slices.ContainsFunc(entries, func(e Entry) bool { return e.subject() == s })
}

// TextOf returns the text of the first entry that has one of some codes, or "".
func TextOf(entries []Entry, codes ...Code) string {
	for _, e := range entries {
		if slices.Contains(codes, e.Code) {
			return e.Text
		}
	}

	return ""
}
