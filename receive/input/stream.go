package input

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"sync"
	"sync/atomic"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/clock"
)

const (
	minRetry = 250 * time.Millisecond
	maxRetry = 10 * time.Second
	// stallTime is longer than the longest pause between LLS tables (A/331 §6.3).
	stallTime = 6 * time.Second
	// openChecks is how many times stallTime a stream may take to open: a tuner may try several ways.
	openChecks = 12
)

var (
	errStalled = errors.New("the stream has stalled")
	errClosed  = errors.New("the other side ended the stream")
)

// Opener connects to a stream. One that is a file has an end, and no pace of its own.
type Opener func(ctx context.Context) (stream io.ReadCloser, isFile bool, err error)

// FromOpener returns a live input that connects again whenever its stream ends or stalls.
func FromOpener(name string, open Opener, options Options) *Input {
	in := &Input{spec: name, options: options.withDefaults()}
	in.run = in.reconnecting(open)
	return in
}

// httpOpener returns an Opener that begins with a connection, if it is given one.
func httpOpener(address string, first *Connection) (Opener, error) {
	u, err := url.Parse(address)
	if err != nil {
		// The parser's error may quote a piece of a password.
		return nil, errors.New("it is not a URL like http://host:5004/path; write a / in a password as %2F, a # as %23")
	}

	if u.Host == "" {
		return nil, errors.New("the URL names no host")
	}

	return func(ctx context.Context) (io.ReadCloser, bool, error) {
		var response *http.Response
		var err error
		if first != nil {
			response, err = first.take(ctx)
			first = nil
		} else {
			response, err = get(ctx, address)
		}

		if err != nil {
			return nil, false, withoutURL(err)
		}

		if response.StatusCode != http.StatusOK {
			return nil, false, errors.Join(
				fmt.Errorf("the server answered %d %s", response.StatusCode, http.StatusText(response.StatusCode)),
				response.Body.Close(),
			)
		}

		return response.Body, response.ContentLength >= 0, nil
	}, nil
}

// readingOnce returns a function that reads a stream to its end, as it would a file.
func (in *Input) readingOnce(open Opener) func(context.Context, Receiver) error {
	return func(ctx context.Context, r Receiver) error {
		stream, _, err := open(ctx)
		if err != nil {
			return err
		}
		defer stream.Close()

		return in.playOnce(stream)(ctx, r)
	}
}

// reconnecting returns a function that reads a stream again and again, with a growing pause after each
// failure.
func (in *Input) reconnecting(open Opener) func(context.Context, Receiver) error {
	return func(ctx context.Context, r Receiver) error {
		for retry := minRetry; ; retry = min(2*retry, maxRetry) {
			before := in.packets.Load()
			err := in.readStream(ctx, open, r)
			if ctx.Err() != nil {
				return ctx.Err()
			}

			if in.packets.Load() > before {
				retry = minRetry
			}

			in.warn(err)
			in.setState(StateReconnecting, nil)
			r.Tick(in.options.Clock.Now())
			if err := clock.Sleep(ctx, in.options.Clock, retry); err != nil {
				return err
			}
		}
	}
}

// readStream reads one connection, and returns why it ended.
func (in *Input) readStream(ctx context.Context, open Opener, r Receiver) error {
	var watchdog sync.WaitGroup
	defer watchdog.Wait()

	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)

	watched := new(watchedReader)
	watchdog.Go(func() { watched.watch(ctx, in.options.Clock, cancel) })
	stream, isFile, err := open(ctx)
	if err != nil {
		return err
	}
	defer stream.Close()
	watched.src = stream
	in.setState("", nil)
	in.warn(nil)

	p := in.newCapturePlayer(r)
	p.live = true
	p.realTime = p.realTime && isFile
	if err := p.play(ctx, watched); err != nil {
		return err
	}

	if isFile {
		r.Interrupt()
	}

	if err := p.diagnose(); err != nil {
		return err
	}

	return errClosed
}

// watchedReader notices a connection that has gone quiet without closing.
type watchedReader struct {
	src   io.Reader
	reads atomic.Int64 // odd while one is under way
}

func (w *watchedReader) Read(p []byte) (int, error) {
	w.reads.Add(1)
	defer w.reads.Add(1)
	return w.src.Read(p)
}

func (w *watchedReader) watch(ctx context.Context, c clock.Clock, cancel context.CancelCauseFunc) {
	var before, checks int64
	clock.Every(ctx, c, stallTime, func() {
		reads := w.reads.Load()
		checks++
		if (reads == before && reads%2 == 1) || (reads == 0 && checks >= openChecks) {
			cancel(errStalled)
		}

		before = reads
	})
}
