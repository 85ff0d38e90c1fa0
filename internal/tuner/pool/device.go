// Package pool shares a device's tuners between viewers, the channel scan and visits for the guide.
package pool

import (
	"context"
	"errors"

	"github.com/atsc3gw/atsc3gw/receive/input"
)

// maxPLPs is how many PLPs a demodulator takes at once.
const maxPLPs = 4

// The RF channels of television, anywhere that ATSC 3.0 is sent.
const (
	FirstChannel = 2
	LastChannel  = 69
)

var errNoSignal = errors.New("no usable signal on this frequency; check the antenna")

// Device is something that can be tuned.
type Device interface {
	// find makes sure that the device is there, and returns how many tuners it has.
	find(ctx context.Context) (tuners int, err error)
	// input returns what reads an RF channel for as long as it runs.
	input(t *tuning, options input.Options) (*input.Input, error)
	signal(ctx context.Context, t *tuning) *Signal
}

// Signal is what a tuner measures, in percent.
type Signal struct {
	Strength int `json:"strength"`
	Quality  int `json:"quality"`
}

// hertz returns the centre of an RF channel in North America and Korea.
func hertz(channel int) int {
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
