package httpapi

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"io"
	"iter"
	"log/slog"
	"net/http"
	"reflect"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/klauspost/compress/gzip"
	"github.com/labstack/echo/v4"

	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/base/memory"
	"github.com/atsc3gw/atsc3gw/internal/home/access"
	"github.com/atsc3gw/atsc3gw/internal/output/sendfile"
)

const (
	// smallAnswer is the size up to which an answer is covered by what its connection is charged.
	smallAnswer = 16 << 10
	// wholeAnswer is the size up to which an answer is built whole, and so has a length, an ETag and ranges.
	wholeAnswer = 1 << 20
	// streamCost is what an answer takes that is sent while it is made: its buffers and its compressor.
	streamCost = 3 << 20
	// An answer waits so long for room, and looks so often.
	roomTime     = 20 * time.Second
	roomInterval = 20 * time.Millisecond
	// pinTime is how long a client may take over a segment before the segment is charged to the client. By then the
	// window may have dropped the segment.
	pinTime = 5 * time.Second
)

var answerBuffers = sync.Pool{New: func() any { return new(bytes.Buffer) }}

var errNoRoom = echo.NewHTTPError(http.StatusServiceUnavailable, "too many large answers are on their way; try again")

// responder writes answers for all the servers, within the budget for memory and the limit on endless responses.
type responder struct {
	Clock   clock.Clock
	Log     *slog.Logger
	Guard   *access.Guard
	Memory  *memory.Budget
	Popular *sendfile.Files
	// streams counts the WebSockets and other responses without an end.
	streams atomic.Int32
}

// takeRoom reserves memory for an answer. Other origins leave half of it to the household.
func (s *responder) takeRoom(ctx context.Context, bytes int) bool {
	answers := s.Memory.Account(memory.Answers)
	return (!access.IsGuest(ctx) || answers.Used() < answers.Limit()/2) && answers.Take(bytes)
}

// awaitRoom reserves memory for an answer, and waits a while if there is none.
func (s *responder) awaitRoom(c echo.Context, bytes int) (release func(), err error) {
	ctx := c.Request().Context()
	if bytes <= smallAnswer {
		return func() {}, nil
	}

	for waited := time.Duration(0); !s.takeRoom(ctx, bytes); waited += roomInterval {
		if waited > roomTime || clock.Sleep(ctx, s.Clock, roomInterval) != nil {
			return nil, errNoRoom
		}
	}

	return func() { s.Memory.Account(memory.Answers).Add(-bytes) }, nil
}

// chargeIfSlow charges some shared bytes to a client that is slow to take them, or else cuts it off.
func (s *responder) chargeIfSlow(c echo.Context, bytes int) (release func()) {
	ctx := c.Request().Context()
	control := http.NewResponseController(c.Response().Writer)
	isCharged := make(chan bool, 1)
	timer := time.AfterFunc(pinTime, func() {
		hasRoom := s.takeRoom(ctx, bytes)
		if !hasRoom {
			_ = control.SetWriteDeadline(time.Now())
		}

		isCharged <- hasRoom
	})

	return func() {
		if !timer.Stop() && <-isCharged {
			s.Memory.Account(memory.Answers).Add(-bytes)
		}
	}
}

// serveStream answers with a document of any size, which takes cost bytes to make.
func (s *responder) serveStream(c echo.Context, contentType string, cost int, write func(io.Writer) error) error {
	release, err := s.awaitRoom(c, cost)
	if err != nil {
		return err
	}

	defer release()
	if cost > 0 {
		memory.ExpectGarbage()
	}

	start := answerBuffers.Get().(*bytes.Buffer)
	defer answerBuffers.Put(start)

	start.Reset()
	w := &growingAnswer{c: c, contentType: contentType, start: start}
	err = write(w)
	switch {
	case w.out == nil && err != nil:
		return err
	case w.out == nil:
		data, tag := encodeDocument(c, w.start.Bytes())
		serveContent(directWriter{Response: c.Response(), data: data}, c, contentType, cacheRevalidate, tag)
	case err == nil:
		w.finish()
	}

	return nil // an error now means that the client has gone, or has asked for the header alone
}

// growingAnswer collects a small answer whole. Once an answer is too large for that, the rest is sent while it is made.
type growingAnswer struct {
	c           echo.Context
	contentType string
	start       *bytes.Buffer
	out         *bufio.Writer
	compressor  *gzip.Writer
}

func (w *growingAnswer) Write(data []byte) (int, error) {
	if w.out == nil && w.start.Len()+len(data) <= wholeAnswer {
		return w.start.Write(data)
	}

	if w.out == nil {
		w.begin()
	}

	if w.c.Request().Method == http.MethodHead {
		return 0, http.ErrBodyNotAllowed
	}

	return w.out.Write(data)
}

func (w *growingAnswer) begin() {
	const chunkSize = 64 << 10

	response := w.c.Response()
	response.Header().Set("Content-Type", w.contentType)
	response.Header().Set("Cache-Control", cacheRevalidate)
	response.Header().Add("Vary", "Accept-Encoding")
	w.out = bufio.NewWriterSize(response, chunkSize)
	if acceptsGzip(w.c.Request()) {
		response.Header().Set("Content-Encoding", "gzip")
		w.compressor, _ = gzip.NewWriterLevel(response, gzip.BestSpeed) // the level is a valid one
		w.out.Reset(w.compressor)
	}

	response.WriteHeader(http.StatusOK)
	_, _ = w.start.WriteTo(w.out) // the next write tells
}

func (w *growingAnswer) finish() {
	if w.out.Flush() == nil && w.compressor != nil {
		_ = w.compressor.Close() // it fails only if the client has gone
	}
}

// serveList answers with a JSON array. It leaves out an item that JSON cannot hold, so that one does not cost all.
func serveList[T any](s *responder, c echo.Context, cost int, items iter.Seq[T]) error {
	return s.serveStream(c, echo.MIMEApplicationJSON, cost, func(w io.Writer) error {
		var text bytes.Buffer
		encoder := json.NewEncoder(&text)
		separator := "["
		for item := range items {
			text.Reset()
			text.WriteString(separator)
			if encoder.Encode(item) != nil {
				continue
			}

			separator = ","
			if _, err := w.Write(bytes.TrimSuffix(text.Bytes(), []byte("\n"))); err != nil {
				return err
			}
		}

		_, err := io.WriteString(w, strings.TrimPrefix(separator, ",")+"]\n")
		return err
	})
}

func (s *responder) serveJSON(c echo.Context, value any) error {
	// A short list is not made to wait behind the guide's answers: it may be that of the alerts.
	const shortList = 64

	if list := reflect.ValueOf(value); list.Kind() == reflect.Slice {
		cost := 0
		if list.Len() > shortList {
			cost = streamCost
		}

		return serveList(s, c, cost, func(yield func(any) bool) {
			for _, item := range list.Seq2() {
				if !yield(item.Interface()) {
					return
				}
			}
		})
	}

	data, err := json.Marshal(value)
	if err != nil {
		return err
	}

	return s.serveDocument(c, echo.MIMEApplicationJSON, append(data, '\n'))
}
