package transcode

import (
	"context"
	"errors"
	"fmt"

	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/home/access"
	"github.com/atsc3gw/atsc3gw/internal/media/playback"
)

// look reports whether the media that a request wants is there. Given a job, a look waits for that media.
type look func(context.Context, *job) bool

// await returns once a look has succeeded, starting a job and waiting for it as need be.
func (p *Pool) await(ctx context.Context, run playback.Run, variant string, at uint64, start bool, isThere look) error {
	wasThere := isThere(ctx, nil)
	r, err := locate(ctx, run, variant, at)
	switch {
	case wasThere && start && err == nil:
		p.touch(r)
		return nil
	case wasThere:
		return nil
	case !start:
		return ErrNotStarted
	case err != nil:
		return err
	}

	ctx, cancel := context.WithTimeout(ctx, maxWait)
	defer cancel()

	for range maxStarts {
		var hasCome bool
		hasCome, err = p.awaitJob(ctx, r, isThere)
		if hasCome || errors.Is(err, ErrUnavailable) {
			return err
		}
	}

	return errors.Join(ErrUnavailable, err)
}

// awaitJob waits until one job has given what is asked for, or has ended.
func (p *Pool) awaitJob(ctx context.Context, r request, isThere look) (hasCome bool, err error) {
	j, err := p.join(r)
	if err != nil {
		// A job may have finished the segment just now, and so no longer comes to the request.
		if isThere(ctx, nil) {
			return true, nil
		}

		return false, err
	}
	defer p.leave(j, r)

	whileRunning, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(j.ctx, cancel)()

	for {
		hasEnded := whileRunning.Err() != nil
		if isThere(whileRunning, j) {
			return true, nil
		}

		if ctx.Err() != nil {
			return false, fmt.Errorf("%w: ffmpeg has not come to it in time", ErrUnavailable)
		}

		if hasEnded {
			<-j.ended
			return false, j.err
		}
	}
}

// locate finds a time of a run in the presentation.
func locate(ctx context.Context, run playback.Run, variant string, at uint64) (request, error) {
	// Most requests are near the live edge, where a time-shift buffer need not list all that it has.
	for _, interest := range []playback.Interest{playback.Newest, {}} {
		w := run.Source.Peek(interest)
		period, stream := w.StreamOf(run.ID.Number)
		if stream == nil || w.Token != run.ID.Token || (len(stream.WithGaps) > 0 && at < stream.WithGaps[0].Time) {
			continue
		}

		r := request{
			subject:     subject{token: run.ID.Token, variant: variant, rendition: stream.Rendition},
			source:      run.Source,
			at:          period.TimeOf(stream, at),
			windowStart: w.Start(),
			isOnDisk:    run.SizeOnDisk(at) > 0,
			isGuest:     access.IsGuest(ctx),
		}

		if variant == H264 {
			r.run = run.ID.Number
		}

		return r, nil
	}

	return request{}, fault.ErrNotFound
}
