// Package driver is what a maker's tuner has to offer to the pool. A driver only finds devices and tunes them: the
// pool decides which tuner receives what.
package driver

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/wire/alp"
	"github.com/atsc3gw/atsc3gw/receive/input"
)

// MaxPLPs is how many PLPs a demodulator takes at once.
const MaxPLPs = 4

// The kinds of failure that the pool acts on. A driver wraps them, and any other error counts as a refusal of the
// way in which the signal was asked for.
var (
	// ErrNoSignal is the only failure for which the gateway blames the antenna.
	ErrNoSignal = errors.New("no usable signal on this frequency; check the antenna")
	// ErrTuneFailed means that the tuner does not find the channel, and does not say that the signal is why.
	ErrTuneFailed = errors.New("the tuner could not tune to this channel")
	// ErrNotNextGen means that the tuner has examined a frequency, and found no ATSC 3.0 there.
	ErrNotNextGen = fmt.Errorf("%w (the tuner says so)", ErrNoSignal)
	// ErrBusy has nothing to do with what was asked for, so another tuner may succeed.
	ErrBusy = errors.New("the tuner cannot be used now")
	// ErrUnreachable means that the whole device does not answer.
	ErrUnreachable error = BusyError("the tuner cannot be reached; check its power and its cable")
)

// BusyError is an ErrBusy that tells a householder its cause.
type BusyError string

func (e BusyError) Error() string { return string(e) }

func (BusyError) Unwrap() error { return ErrBusy }

// Finder finds the devices that one input names.
type Finder interface {
	// Find returns the devices that answer now, or an error that tells a householder why none does. It gives the
	// same value for a device each time. The pool calls it again and again.
	Find(ctx context.Context) ([]Device, error)
	// Scheme returns what the IDs of the finder's devices begin with, like "hdhomerun".
	Scheme() string
}

// Device is a box or a stick with tuners.
type Device interface {
	Describe() Description
	// Tune returns an input that reads a signal on one tuner, and connects again after each failure until ctx ends.
	Tune(ctx context.Context, request Request, options input.Options) (*input.Input, error)
	// Signal returns a tuner's reading, or nil if there is none.
	Signal(ctx context.Context, request Request) *Signal
}

// Description says what a device is.
type Description struct {
	// ID stays the same when the device's address changes. It begins with the scheme of its input, like
	// hdhomerun://10A12345.
	ID string
	// NextGen has an element for each tuner, which is true if the tuner can receive ATSC 3.0.
	NextGen []bool
	// Drawback tells a householder why a device with no such tuner is not enough.
	Drawback error
}

// Request says what one tuner is to receive: the raw signal of an RF channel, or a device stream.
type Request struct {
	// Tuner counts within the device.
	Tuner   int
	Channel int
	// Number is the lineup's number of a device stream, and "" for a raw signal.
	Number string
	// IsKnown is true if the device has received ATSC 3.0 on the RF channel before.
	IsKnown   bool
	Reception Reception
}

// Reception is the pool's side of a tuning. A driver tells it what happens, and asks it which PLPs to select.
type Reception interface {
	// Go runs a task that the tuner is not free without. The task must return when the context of Tune ends.
	Go(task func())
	// Connect returns the context of one connection, which ends when the reception needs other PLPs.
	Connect(ctx context.Context) context.Context
	// Opened notes that a stream delivers some PLPs. confirm, if set, is called when the stream brings an SLT.
	Opened(plps []int, confirm func())
	// Fail notes why the tuner delivers nothing, or with nil that it delivers again.
	Fail(err error)
	// IsScanning reports whether the reception is to find out what is on its frequency.
	IsScanning() bool
	// PLPChoices returns the lists of PLPs to try, in order.
	PLPChoices() [][]int
	// FoundPLPs takes the PLPs that the device has locked to.
	FoundPLPs(plps []int)
	// ApplyLMT takes a Link Mapping Table of the stream.
	ApplyLMT(flows []alp.Flow)
}

// Signal is what a tuner measures, in percent.
type Signal struct {
	Strength int `json:"strength"`
	Quality  int `json:"quality"`
}

// Channel is an entry of a device's lineup, which the device offers as a transport stream: a device stream. Its
// JSON is stored.
type Channel struct {
	// Number is as the device has it, and Major and Minor as the station does.
	Number      string `json:"number"`
	Major       uint16 `json:"major"`
	Minor       uint16 `json:"minor"`
	Name        string `json:"name"`
	IsNextGen   bool   `json:"nextGen,omitempty"`
	IsProtected bool   `json:"protected,omitempty"`
	// TSID is 0 if the device does not say.
	TSID uint16 `json:"tsid,omitempty"`
	// IsHidden is true if the owner has hidden the channel on the device.
	IsHidden bool `json:"hidden,omitempty"`
}

// LineupDevice is a Device that has a lineup.
type LineupDevice interface {
	Lineup(ctx context.Context) ([]Channel, error)
	// ScanItself has the device make its lineup, which ends all its streams. It stops the device when ctx ends.
	ScanItself(ctx context.Context)
}

// SharedDevice is a Device that other programs use too.
type SharedDevice interface {
	// InUse reports, by tuner, whether any program is using the tuner. It leaves out those of which it cannot tell.
	InUse(ctx context.Context) map[int]bool
}

// ReportingDevice is a Device that can describe itself for a bug report.
type ReportingDevice interface {
	// Report writes a zip file, with a capture of the first of some RF channels that has ATSC 3.0.
	Report(ctx context.Context, out io.Writer, channels []int, version string, now time.Time) error
}

// UsualPLPs returns the PLPs to ask for while a frequency's own are not known. Any of them may carry the LLS
// (A/330 §7.1.1).
func UsualPLPs() []int { return []int{0, 1, 2, 3} }

// Hertz returns the centre of an RF channel in North America and Korea.
func Hertz(channel int) int {
	megahertz := 473 + 6*(channel-14)
	switch {
	case channel <= 4:
		megahertz = 57 + 6*(channel-2)
	case channel <= 6:
		megahertz = 79 + 6*(channel-5)
	case channel <= 13:
		megahertz = 177 + 6*(channel-7)
	}

	return megahertz * 1_000_000
}
