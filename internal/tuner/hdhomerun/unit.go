package hdhomerun

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"sync/atomic"

	"github.com/atsc3gw/atsc3gw/internal/tuner/driver"
	"github.com/atsc3gw/atsc3gw/internal/wire/hdhr"
	"github.com/atsc3gw/atsc3gw/internal/wire/sniff"
	"github.com/atsc3gw/atsc3gw/receive/input"
)

// unit is one HDHomeRun.
type unit struct {
	network       *Network
	description   driver.Description
	nextGenTuners int
	at            atomic.Pointer[location]
	habits        habits
}

func newUnit(network *Network, a *answer) *unit {
	u := &unit{network: network}
	u.moveTo(location{})
	u.description.ID = a.id()

	tuners := min(max(a.device.TunerCount, 1), maxTuners)
	if is4K(&a.device) {
		u.nextGenTuners = min(tuners, nextGenTuners)
	} else {
		u.description.Drawback = cannotReceive(a.host, &a.device)
	}

	for n := range tuners {
		u.description.NextGen = append(u.description.NextGen, n < u.nextGenTuners)
	}

	return u
}

func (u *unit) Describe() driver.Description { return u.description }

func (u *unit) location() location { return *u.at.Load() }

func (u *unit) moveTo(at location) { u.at.Store(&at) }

func (u *unit) getJSON(ctx context.Context, path string, value any) error {
	host := u.location().documents
	if host == "" {
		return driver.ErrUnreachable
	}

	return u.network.getJSON(ctx, host, path, value)
}

func (u *unit) status(ctx context.Context) (tuners []hdhr.Tuner) {
	_ = u.getJSON(ctx, "/status.json", &tuners) // callers then learn of no tuner
	return tuners
}

func tunerName(tuner int) string { return fmt.Sprint("tuner", tuner) }

// Signal prefers the reading of the request's own tuner. A unit that chose the tuner itself has it under another name.
func (u *unit) Signal(ctx context.Context, request driver.Request) (signal *driver.Signal) {
	for _, tuner := range u.status(ctx) {
		isTuned := tuner.Frequency == driver.Hertz(request.Channel)
		if request.Number != "" {
			isTuned = tuner.VctNumber == request.Number
		}

		reading := &driver.Signal{Strength: tuner.SignalStrengthPercent, Quality: tuner.SignalQualityPercent}
		switch {
		case !isTuned:
		case tuner.Resource == tunerName(request.Tuner):
			return reading
		default:
			signal = cmp.Or(signal, reading)
		}
	}

	return signal
}

func (u *unit) InUse(ctx context.Context) map[int]bool {
	inUse := map[int]bool{}
	for _, tuner := range u.status(ctx) {
		for n := range u.description.NextGen {
			if tuner.Resource == tunerName(n) {
				inUse[n] = tuner.Frequency != 0 || tuner.VctNumber != "" || tuner.TargetIP != ""
			}
		}
	}

	return inUse
}

func (u *unit) Tune(tuning context.Context, request driver.Request, options input.Options) (*input.Input, error) {
	name := request.Number
	open := func(ctx context.Context) (io.ReadCloser, error) {
		return u.open(ctx, request.Tuner, "v"+request.Number, sniff.IsTransportStream)
	}

	if request.Number == "" {
		name = fmt.Sprint("RF ", request.Channel)
		open = func(ctx context.Context) (io.ReadCloser, error) {
			return (&rawSearch{unit: u, Request: request}).run(ctx)
		}
		options.Mapped = request.Reception.ApplyLMT
	}

	return input.FromOpener(name, func(ctx context.Context) (io.ReadCloser, bool, error) {
		stream, err := open(request.Reception.Connect(ctx))
		if tuning.Err() == nil {
			request.Reception.Fail(err)
		}

		return stream, false, err
	}, options), nil
}
