// Package cache holds what has been received, and owns every budget for it.
package cache

import (
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/live"
)

// These live in internal/live.
type (
	Aired           = live.Aired
	Feed            = live.Feed
	File            = live.File
	Files           = live.Files
	Growth          = live.Growth
	Past            = live.Past
	Run             = live.Run
	Service         = live.Service
	Snapshot        = live.Snapshot
	Store           = live.Store
	UnplayableError = live.UnplayableError
	VariantRun      = live.VariantRun
	Window          = live.Window
	WindowOptions   = live.WindowOptions
)

// DefaultQuota bounds the received files of all services together.
const DefaultQuota = live.DefaultQuota

// ErrNotFound reports a service or segment that is not held and not expected.
var ErrNotFound = live.ErrNotFound

// NewStore returns a store that keeps depth of each service, within budget bytes for all.
func NewStore(c clock.Clock, depth time.Duration, budget int64) *Store {
	return live.NewStore(c, depth, budget)
}

// NewFiles loads the index of files.
func NewFiles(db *Database, quota int64) *Files { return live.NewFiles(db, quota) }
