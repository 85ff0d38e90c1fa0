// Package tuner shares tuners between viewers, recordings, the channel scan and background scans for the guide. It is
// the released face of the gateway's pool of tuners.
package tuner

import (
	"context"

	"github.com/atsc3gw/atsc3gw/internal/tuner/command"
	"github.com/atsc3gw/atsc3gw/internal/tuner/driver"
	"github.com/atsc3gw/atsc3gw/internal/tuner/hdhomerun"
	"github.com/atsc3gw/atsc3gw/internal/tuner/pool"
)

// The RF channels of television, anywhere that ATSC 3.0 is sent.
const (
	FirstChannel = 2
	LastChannel  = 69
)

type (
	// Purpose is why a tuner is in use.
	Purpose = pool.Purpose
	// Scan describes the channel scan.
	Scan = pool.Scan
	// Signal is what a tuner measures, in percent.
	Signal = driver.Signal
	// Use describes a tuner that is in use.
	Use = pool.Use
)

// The purposes.
const (
	Watching = pool.Watching
	Scanning = pool.Scanning
	Visiting = pool.BackgroundScanning // for the guide, alerts and files
)

var (
	// ErrUnavailable reports a service for which there is no tuner now.
	ErrUnavailable = pool.ErrUnavailable
	// ErrNoReport reports a device that has nothing to put into a report.
	ErrNoReport = pool.ErrNoReport
)

// Device is something that can be tuned, or several such things.
type Device interface {
	finder() driver.Finder
}

type device struct{ driver.Finder }

func (d device) finder() driver.Finder { return d.Finder }

// NewHDHomeRun returns the device at a host or with an id, or for "" every one that is found.
func NewHDHomeRun(name string) Device { return device{hdhomerun.LAN().NewFinder(name)} }

// NewAnyHDHomeRun returns every device that is found, and one at an address that the user may give at any time.
func NewAnyHDHomeRun(address func() string) Device {
	return device{hdhomerun.LAN().NewHomeFinder(address)}
}

// NewCommanded returns a device that is tuned by a command, in which {hz} and {channel} stand for the frequency. No
// shell reads the command.
func NewCommanded(spec, tuneCommand string) (Device, error) {
	finder, err := command.New(spec, tuneCommand)
	if err != nil {
		return nil, err
	}

	return device{finder}, nil
}

// HDHomeRunNamed returns the host or id of the HDHomeRun that the spec of an input names, which may be "" for any.
// The spec may be hdhomerun://, a bare address that is no file's name, or a URL of the device's own pages.
func HDHomeRunNamed(ctx context.Context, spec string) (name string, ok bool) {
	return hdhomerun.LAN().Named(ctx, spec)
}

// IsFrontPage reports whether a spec is a URL that HDHomeRunNamed can judge only by asking its server.
func IsFrontPage(spec string) bool { return hdhomerun.IsFrontPage(spec) }
