// Package tuner shares a device's tuners between viewers, recordings and scans.
package tuner

import "github.com/atsc3gw/atsc3gw/internal/tuner/pool"

// The released types.
type (
	Config  = pool.Config
	Device  = pool.Device
	Manager = pool.Manager
	Purpose = pool.Purpose
	Scan    = pool.Scan
	Signal  = pool.Signal
	Use     = pool.Use
)

// The released constants.
const (
	FirstChannel = pool.FirstChannel
	LastChannel  = pool.LastChannel
	Watching     = pool.Watching
	Scanning     = pool.Scanning
	Visiting     = pool.Visiting
)

// The released errors and functions.
var (
	ErrNoReport     = pool.ErrNoReport
	ErrUnavailable  = pool.ErrUnavailable
	HDHomeRunNamed  = pool.HDHomeRunNamed
	IsFrontPage     = pool.IsFrontPage
	NewAnyHDHomeRun = pool.NewAnyHDHomeRun
	NewCommanded    = pool.NewCommanded
	NewHDHomeRun    = pool.NewHDHomeRun
	NewManager      = pool.NewManager
)
