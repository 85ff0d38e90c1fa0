package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"

	"github.com/atsc3gw/atsc3gw/internal/app/extract"
	"github.com/atsc3gw/atsc3gw/internal/app/inspect"
	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/base/memory"
	"github.com/atsc3gw/atsc3gw/receive/input"
)

type inspectCommand struct {
	Capture string `arg:"" help:"A pcap, pcapng or MPEG-TS file, gzipped or not, its http(s) URL, or - for stdin."`
	JSON    bool   `env:"-" help:"Write the report as JSON."`
	rootFlags
}

func (c *inspectCommand) Run(ctx context.Context, env *environment) error {
	options := env.inputOptions()
	in, err := openCapture(c.Capture, options)
	if err != nil {
		return err
	}

	roots, err := c.roots()
	if err != nil {
		return err
	}

	report, err := inspect.Run(ctx, in, options.Faults, roots, nil)
	switch {
	case err != nil && len(report.Services)+len(report.Tables) == 0:
		return err
	case !c.JSON:
		return errors.Join(err, report.WriteText(env.stdout))
	}

	return errors.Join(err, report.WriteJSON(env.stdout))
}

type extractCommand struct {
	Capture string `arg:"" help:"A pcap, pcapng or MPEG-TS file, gzipped or not, its http(s) URL, or - for stdin."`
	Dir     string `arg:"" type:"ownpath" help:"The folder to write to. Each service gets a folder in it."`
}

func (c *extractCommand) Run(ctx context.Context, env *environment) error {
	options := env.inputOptions()
	bar := newProgressBar(c.Capture, env.stderr)
	if bar != nil {
		options.Progress = bar
	}

	in, err := openCapture(c.Capture, options)
	if err != nil {
		return err
	}

	folder, err := extract.Open(c.Dir, options.Faults)
	if err != nil {
		return err
	}

	memory.TuneForBatch()
	report, err := inspect.Run(ctx, in, options.Faults, nil, folder)
	if bar != nil {
		_ = bar.Clear() // the progress bar is only decoration
	}

	if len(report.Services) > 0 {
		err = errors.Join(err, report.WriteText(env.stdout))
	}

	return errors.Join(err, folder.Close())
}

func (env *environment) inputOptions() input.Options {
	return input.Options{Clock: clock.Wall{}, Faults: new(fault.Counter), Log: env.log, Stdin: env.stdin}
}

func openCapture(path string, options input.Options) (*input.Input, error) {
	options.Once = true
	if scheme, _, isURL := strings.Cut(path, "://"); isURL && !strings.HasPrefix(strings.ToLower(scheme), "http") {
		return nil, fmt.Errorf("a %s:// input has no end: give a capture's path, - for stdin, or a URL like "+
			"http://TUNER:5004/auto/v104.1?duration=10", scheme)
	}

	return input.Open(expandHome(path), options)
}

// newProgressBar returns a bar for reading a capture, or nil unless out is a terminal.
func newProgressBar(path string, out io.Writer) *progressbar.ProgressBar {
	if file, ok := out.(*os.File); !ok || !term.IsTerminal(int(file.Fd())) {
		return nil
	}

	size := int64(-1)
	if info, err := os.Stat(path); err == nil && info.Size() > 0 {
		size = info.Size()
	}

	return progressbar.NewOptions64(
		size,
		progressbar.OptionSetWriter(out),
		progressbar.OptionSetDescription("Extracting"),
		progressbar.OptionShowBytes(true),
		progressbar.OptionThrottle(100*time.Millisecond),

		progressbar.OptionClearOnFinish(),
	)
}
