package hdhomerun

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"syscall"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/tuner/driver"
	"github.com/atsc3gw/atsc3gw/internal/wire/sniff"
)

const (
	// firstDataTime is more than the 10 seconds after which a unit says that it has no signal.
	firstDataTime = 12 * time.Second
	// freeingTime is how long a unit may take to notice that a stream has closed.
	freeingTime     = 2 * time.Second
	freeingInterval = 50 * time.Millisecond
	// anyTuner leaves the choice of a tuner to the unit.
	anyTuner = "auto"
)

func streamURL(at location, tuner, path string) string {
	return fmt.Sprintf("http://%s/%s/%s", at.streams, tuner, path)
}

// open opens a stream on a tuner, which it asks for by name. Left to itself, a unit may give ATSC 3.0 to a tuner that
// cannot receive it, and the pool would not know which tuner to free.
func (u *unit) open(ctx context.Context, tuner int, path string, isExpected func(*bufio.Reader) bool) (
	io.ReadCloser, error,
) {
	closed := func() { u.habits.noteClosed(tuner) }
	stream, err := u.request(ctx, tunerName(tuner), path, isExpected, closed)
	for errors.Is(err, errTunerInUse) && u.awaitFreeing(ctx, tuner) {
		stream, err = u.request(ctx, tunerName(tuner), path, isExpected, closed)
	}

	// A proxy in front of a unit may pass on only /auto/.
	isNotUnderstood := errors.Is(err, errEmpty) || (errors.Is(err, errRefused) && !errors.Is(err, errUnknownFormat))
	isUnderstood := !isNotUnderstood && !errors.Is(err, driver.ErrUnreachable) && ctx.Err() == nil
	if takesNames := u.habits.noteNames(isUnderstood); isNotUnderstood && !takesNames {
		// The unit may borrow any tuner for this request, which another request must not blame on another program.
		for other := range u.description.NextGen {
			u.habits.noteClosed(other)
		}

		return u.request(ctx, anyTuner, path, isExpected, closed)
	}

	return stream, err
}

// awaitFreeing waits a moment if a tuner may still be busy with the driver's own last stream, and reports whether it
// has waited.
func (u *unit) awaitFreeing(ctx context.Context, tuner int) bool {
	return u.habits.isFreeing(tuner) && clock.Sleep(ctx, clock.Wall{}, freeingInterval) == nil
}

// request opens a stream, and waits for its first data. It calls closed when it gives up a tuner that it has had.
func (u *unit) request(ctx context.Context, tuner, path string, isExpected func(*bufio.Reader) bool, closed func()) (
	io.ReadCloser, error,
) {
	at := u.location()
	if at.streams == "" {
		return nil, driver.ErrUnreachable
	}

	requestCtx, cancel := context.WithCancel(ctx)
	timeout := time.AfterFunc(firstDataTime, cancel)
	defer timeout.Stop()

	//nolint:bodyclose // ending its context closes the body
	response, err := u.network.send(requestCtx, http.MethodGet, streamURL(at, tuner, path))
	if err != nil {
		defer cancel()
		closed()

		return nil, u.explainSilence(ctx, err, requestCtx.Err() != nil)
	}

	if err := refusal(response); err != nil {
		cancel()
		return nil, err
	}

	opened := &stream{Reader: bufio.NewReaderSize(response.Body, sniff.TransportSize), cancel: cancel, closed: closed}
	if err := opened.check(requestCtx, isExpected); err != nil {
		return nil, errors.Join(err, opened.Close())
	}

	return opened, nil
}

// explainSilence tells a unit that is gone from one that only drops or ignores a request.
func (u *unit) explainSilence(ctx context.Context, cause error, hasTimedOut bool) error {
	_, isDialError := errors.AsType[*net.OpError](cause)
	switch {
	case ctx.Err() != nil:
		return errNoData // the caller has stopped waiting, which says nothing of the unit
	case isDialError && !errors.Is(cause, syscall.ECONNRESET), u.getJSON(ctx, "/discover.json", new(struct{})) != nil:
		return driver.ErrUnreachable
	case hasTimedOut:
		return errNoData
	}

	return errHungUp
}

type stream struct {
	*bufio.Reader
	cancel, closed func()
}

// check waits for the stream's first data, and returns an error unless it is of the expected kind.
func (s *stream) check(ctx context.Context, isExpected func(*bufio.Reader) bool) error {
	// This is more than the header of a pcap file.
	const firstData = 32

	_, err := s.Peek(firstData)
	switch {
	case err != nil && ctx.Err() != nil:
		return errNoData
	case err != nil:
		return errEmpty
	case !isExpected(s.Reader):
		return errRefused
	}

	return nil
}

// Close ends the connection, which frees the tuner.
func (s *stream) Close() error {
	s.cancel()
	s.closed()

	return nil
}
