// Package tuner shares a device's tuners between viewers, the channel scan and visits for the guide.
package tuner

import (
	"context"
	"errors"
	"fmt"
	"os/exec"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/atsc3gw/atsc3gw/receive/input"
)

// maxPLPs is how many PLPs a demodulator takes at once.
const maxPLPs = 4

var errNoSignal = errors.New("no NextGen TV signal on this frequency; check the antenna")

// Device is something that can be tuned.
type Device interface {
	// find makes sure that the device is there, and returns how many tuners it has.
	find(ctx context.Context) (tuners int, err error)
	// input returns what reads an RF channel for as long as it runs.
	input(t *tuning, options input.Options) (*input.Input, error)
	signal(ctx context.Context, channel int) *Signal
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

// commandDevice is a network interface, such as a USB tuner's alp0, and the user's command that tunes it.
type commandDevice struct {
	spec    string
	command []string
}

// NewCommanded returns a device that is tuned by a command, in which {hz} and {channel}
// stand for the frequency. No shell reads the command.
func NewCommanded(spec, command string) (Device, error) {
	words := strings.Fields(command)
	if !strings.Contains(command, "{hz}") && !strings.Contains(command, "{channel}") {
		return nil, errors.New("the tune command must have {hz} or {channel} in it")
	}

	if _, err := exec.LookPath(words[0]); err != nil {
		return nil, fmt.Errorf("the tune command: %w", err)
	}

	return &commandDevice{spec: spec, command: words}, nil
}

func (c *commandDevice) find(context.Context) (int, error) {
	_, err := input.Open(c.spec, input.Options{})
	return 1, err
}

func (*commandDevice) signal(context.Context, int) *Signal { return nil }

// input runs the tune command and returns the interface's input. The command may either end once it has
// tuned, or run for as long as the tuning is to last.
func (c *commandDevice) input(t *tuning, options input.Options) (*input.Input, error) {
	values := strings.NewReplacer("{hz}", strconv.Itoa(hertz(t.channel)), "{channel}", strconv.Itoa(t.channel))
	var args []string
	for _, word := range c.command[1:] {
		args = append(args, values.Replace(word))
	}

	cmd := exec.CommandContext(t.ctx, c.command[0], args...)
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGTERM) }
	cmd.WaitDelay = 2 * time.Second
	if err := cmd.Start(); err != nil {
		return nil, err
	}

	t.running.Go(func() {
		if err := cmd.Wait(); err != nil && t.ctx.Err() == nil {
			t.fail(fmt.Errorf("%w (the tune command ended with %w)", errNoSignal, err))
		}
	})

	// Until the demodulator has moved, the interface still has the last frequency's packets.
	options.Settle = 500 * time.Millisecond
	return input.Open(c.spec, options)
}
