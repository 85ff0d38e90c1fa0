// Package command drives a tuner that is a network interface, such as a USB stick's alp0, by the user's command.
package command

import (
	"context"
	"errors"
	"fmt"
	"os/exec"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/tuner/directory"
	"github.com/atsc3gw/atsc3gw/internal/tuner/driver"
	"github.com/atsc3gw/atsc3gw/receive/input"
)

const (
	// A command that has failed is run again after a pause that doubles, within these bounds.
	minCommandPause = time.Second
	maxCommandPause = 30 * time.Second
	// commandTime is how long a command must run to count as working.
	commandTime = 3 * time.Second
)

// commandDevice is both the finder and the one device that it finds.
type commandDevice struct {
	spec    string
	command []string
}

// New returns the finder of a device that is tuned by a command, in which {hz} and {channel}
// stand for the frequency. No shell reads the command.
func New(spec, command string) (driver.Finder, error) {
	words := strings.Fields(command)
	if !strings.Contains(command, "{hz}") && !strings.Contains(command, "{channel}") {
		return nil, errors.New("the tune command must have {hz} or {channel} in it")
	}

	if _, err := exec.LookPath(words[0]); err != nil {
		return nil, fmt.Errorf("the tune command: %w", err)
	}

	return &commandDevice{spec: spec, command: words}, nil
}

func (c *commandDevice) Find(context.Context) ([]driver.Device, error) {
	if _, err := input.Open(c.spec, input.Options{}); err != nil {
		return nil, err
	}

	return []driver.Device{c}, nil
}

func (c *commandDevice) Scheme() string { return directory.Kind(c.spec) }

func (c *commandDevice) Describe() driver.Description {
	return driver.Description{ID: c.spec, NextGen: []bool{true}}
}

func (*commandDevice) Signal(context.Context, driver.Request) *driver.Signal { return nil }

// Tune runs the tune command and returns the interface's input.
func (c *commandDevice) Tune(ctx context.Context, request driver.Request, options input.Options) (*input.Input, error) {
	wall := options.Clock
	request.Reception.Opened(nil, nil)
	request.Reception.Go(func() {
		keepTuned(ctx, wall, func() error { return c.run(ctx, request, wall) }, request.Reception.Fail)
	})

	// Until the demodulator has moved, the interface still has the last frequency's packets.
	options.Settle = 500 * time.Millisecond

	return input.Open(c.spec, options)
}

// keepTuned runs a command until it ends without a failure, or ctx does. It reports how each run has ended.
func keepTuned(ctx context.Context, c clock.Clock, run func() error, report func(error)) {
	for pause := minCommandPause; ; pause = min(2*pause, maxCommandPause) {
		began := c.Now()
		err := run()
		if ctx.Err() != nil {
			return
		}

		if err == nil {
			report(nil)
			return
		}

		if c.Now().Sub(began) > maxCommandPause {
			pause = minCommandPause
		}

		report(fmt.Errorf("the tune command has failed, and is tried again (%w)", err))
		if clock.Sleep(ctx, c, pause) != nil {
			return
		}
	}
}

// run runs the command once. The command may end when it has tuned, or run for as long as the tuning lasts.
func (c *commandDevice) run(ctx context.Context, request driver.Request, wall clock.Clock) error {
	hertz := strconv.Itoa(driver.Hertz(request.Channel))
	values := strings.NewReplacer("{hz}", hertz, "{channel}", strconv.Itoa(request.Channel))
	var args []string
	for _, word := range c.command[1:] {
		args = append(args, values.Replace(word))
	}

	var watcher sync.WaitGroup
	defer watcher.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()

	watcher.Go(func() {
		if clock.Sleep(ctx, wall, commandTime) == nil {
			request.Reception.Fail(nil)
		}
	})

	cmd := exec.CommandContext(ctx, c.command[0], args...)
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGTERM) }
	cmd.WaitDelay = 2 * time.Second

	return cmd.Run()
}
