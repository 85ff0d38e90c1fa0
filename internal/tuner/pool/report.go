package pool

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/atsc3gw/atsc3gw/internal/tuner/driver"
)

// ErrNoReport reports that no device has anything to put into a report.
var ErrNoReport = errors.New("only an HDHomeRun can be reported on")

// Report writes a zip file for a bug report on the first device that can make one, and prefers one with ATSC 3.0. It
// captures the given RF channel, or for 0 the first that is known or found. The pool need not be running.
func (p *Pool) Report(ctx context.Context, out io.Writer, channel int, version string) error {
	if !p.isReporting.CompareAndSwap(false, true) {
		return fmt.Errorf("%w: another report is being made", ErrUnavailable)
	}
	defer p.isReporting.Store(false)

	subject, err := findSubject(ctx, p.config.Inputs)
	if err != nil {
		return err
	}

	channels := p.config.Channels
	if known := p.coverage.frequencies.All(); channel == 0 && len(known) > 0 {
		channel = known[0].Channel
	}

	if channel > 0 {
		channels = []int{channel}
	}

	return subject.Report(ctx, out, channels, version, p.config.Clock.Now())
}

func findSubject(ctx context.Context, inputs []Input) (second driver.ReportingDevice, problem error) {
	for _, in := range inputs {
		found, err := in.Finder.Find(ctx)
		if err != nil {
			problem = errors.Join(ErrUnavailable, err)
		}

		for _, d := range found {
			subject, ok := d.(driver.ReportingDevice)
			if ok && d.Describe().Drawback == nil {
				return subject, nil
			}

			second = cmp.Or(second, subject)
		}
	}

	if second != nil {
		return second, nil
	}

	return nil, cmp.Or(problem, ErrNoReport)
}
