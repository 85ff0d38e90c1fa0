package input

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"sync/atomic"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/clock"
)

const (
	minRetry = 250 * time.Millisecond
	maxRetry = 10 * time.Second
	// stallTime is twice the longest pause between LLS tables (A/331 §6.3).
	stallTime = 10 * time.Second
)

var (
	errStalled = fmt.Errorf("nothing arrived for %v", stallTime)
	errClosed  = errors.New("the server ended the stream")
)

func (in *Input) openStream(address string) (func(context.Context, Receiver) error, error) {
	if u, err := url.Parse(address); err != nil {
		return nil, withoutURL(err)
	} else if u.Host == "" {
		return nil, errors.New("the URL names no host")
	}
	return func(ctx context.Context, r Receiver) error {
		for retry := minRetry; ; retry = min(2*retry, maxRetry) {
			before := in.packets.Load()
			err := in.readStream(ctx, address, r)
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
	}, nil
}

// readStream reads one connection, and returns why it ended.
func (in *Input) readStream(ctx context.Context, address string, r Receiver) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	body := new(watchedReader)
	go body.watch(ctx, in.options.Clock, cancel)

	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address, http.NoBody)
	if err != nil {
		return err
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return withoutURL(err)
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return fmt.Errorf("the server answered %d %s", response.StatusCode, http.StatusText(response.StatusCode))
	}
	body.src = response.Body
	body.onFirst = func() { in.setState("", nil); in.warn(nil) }

	// An endless stream sets its own pace. One with a length is a file.
	p := in.newPlayer(r)
	p.live, p.realTime = true, p.realTime && response.ContentLength >= 0
	body.paced.Store(p.realTime)
	if err := p.play(ctx, body); err != nil {
		return err
	}
	if response.ContentLength >= 0 {
		r.Interrupt()
	}
	if err := p.diagnose(); err != nil {
		return err
	}
	return errClosed
}

// watchedReader notices a connection that has gone quiet without closing.
type watchedReader struct {
	src     io.Reader
	onFirst func()
	reads   atomic.Int64 // odd while one is under way
	paced   atomic.Bool  // then pauses between reads are ours
}

func (w *watchedReader) Read(p []byte) (int, error) {
	if w.reads.Add(1) == 1 {
		w.onFirst()
	}
	defer w.reads.Add(1)
	return w.src.Read(p)
}

func (w *watchedReader) watch(ctx context.Context, c clock.Clock, cancel context.CancelCauseFunc) {
	var before int64
	clock.Every(ctx, c, stallTime, func() {
		reads := w.reads.Load()
		if reads == before && (reads%2 == 1 || !w.paced.Load()) {
			cancel(errStalled)
		}
		before = reads
	})
}
