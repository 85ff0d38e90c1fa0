package pool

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
	"github.com/atsc3gw/atsc3gw/receive/input"
)

const (
	// A command that has failed is run again after a pause that doubles, within these bounds.
	minCommandPause = time.Second
	maxCommandPause = 30 * time.Second
	// commandTime is how long a command must run to count as working.
	commandTime = 3 * time.Second
)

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

func (*commandDevice) signal(context.Context, *tuning) *Signal { return nil }

// input runs the tune command and returns the interface's input.
func (c *commandDevice) input(t *tuning, options input.Options) (*input.Input, error) {
	t.opened(nil, nil)
	t.running.Go(func() {
		keepTuned(t.ctx, options.Clock, func() error { return c.run(t, options.Clock) }, t.fail)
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

// run runs the command once. It may either end once it has tuned, or run for as long as the tuning is to last.
func (c *commandDevice) run(t *tuning, wall clock.Clock) error {
	values := strings.NewReplacer("{hz}", strconv.Itoa(hertz(t.channel)), "{channel}", strconv.Itoa(t.channel))
	var args []string
	for _, word := range c.command[1:] {
		args = append(args, values.Replace(word))
	}

	var watcher sync.WaitGroup
	defer watcher.Wait()
	ctx, cancel := context.WithCancel(t.ctx)
	defer cancel()

	watcher.Go(func() {
		if clock.Sleep(ctx, wall, commandTime) == nil {
			t.fail(nil)
		}
	})

	cmd := exec.CommandContext(ctx, c.command[0], args...)
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGTERM) }
	cmd.WaitDelay = 2 * time.Second

	return cmd.Run()
}
