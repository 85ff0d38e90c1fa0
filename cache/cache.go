// Package cache lets other programs hold what they receive: a Store takes a receiver's output through a Feed, and gives
// each Service's Window to package dash.
//
// The gateway's own code lives in internal/live. This package only keeps the released names working.
package cache

import (
	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/live"
	"github.com/atsc3gw/atsc3gw/internal/live/released"
	"github.com/atsc3gw/atsc3gw/internal/media/playback"
)

// These types are the gateway's own.
type (
	// Feed is one input's way into the store. One goroutine calls a Feed.
	Feed = live.Feed
	// Snapshot describes a service at one moment.
	Snapshot = live.Snapshot
	// Window is what a service holds at one moment.
	Window = released.Window
	// UnplayableError says why a service has no presentation.
	UnplayableError = playback.UnplayableError
	// Files holds received files within a quota.
	Files = live.Files
	// File describes a received file.
	File = live.File
	// Aired is a service as the broadcast alone gives it.
	Aired = live.Aired
)

// DefaultQuota bounds the received files of all services together.
const DefaultQuota = live.DefaultQuota

// ErrNotFound reports a service or segment that is not held and not expected.
var ErrNotFound = fault.ErrNotFound

// NewFiles loads the index of files.
func NewFiles(db *Database, quota int64) *Files { return live.NewFiles(db, quota) }
