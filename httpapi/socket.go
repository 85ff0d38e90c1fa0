package httpapi

import (
	"context"
	"fmt"
	"net/http"
	"strings"
	"sync"
	"time"

	"github.com/coder/websocket"
	"github.com/labstack/echo/v4"
)

const (
	maxStreams     = 4096
	maxMessageSize = 64 << 10
	// stallTime is how long a client may take to accept what it is sent.
	stallTime    = 10 * time.Second
	pingInterval = 30 * time.Second
)

var errTooManyStreams = echo.NewHTTPError(http.StatusServiceUnavailable,
	fmt.Sprintf("more than %d streams are open", maxStreams))

// socket is a WebSocket whose messages arrive on a channel.
type socket struct {
	conn     *websocket.Conn
	kind     websocket.MessageType
	ctx      context.Context
	received chan []byte
}

func isUpgrade(c echo.Context) bool {
	return isGet(c) && strings.EqualFold(c.Request().Header.Get("Upgrade"), "websocket")
}

// countStream runs a response that has no end, unless there are too many.
func (s *responder) countStream(serve func() error) error {
	defer s.streams.Add(-1)
	if s.streams.Add(1) > maxStreams {
		return errTooManyStreams
	}

	return serve()
}

// upgrade accepts a WebSocket for messages of one kind, and runs session on it.
func (s *responder) upgrade(
	c echo.Context,
	kind websocket.MessageType,
	options *websocket.AcceptOptions,
	session func(*socket),
) error {
	if !isUpgrade(c) {
		c.Response().Header().Set("Upgrade", "websocket")
		return echo.NewHTTPError(http.StatusUpgradeRequired, "this is a WebSocket")
	}

	return s.countStream(func() error {
		conn, err := websocket.Accept(c.Response(), c.Request(), options)
		if err != nil {
			return nil //nolint:nilerr // Accept has answered the request
		}

		var helpers sync.WaitGroup
		defer helpers.Wait()

		ctx, cancel := context.WithCancel(c.Request().Context())
		defer cancel()

		conn.SetReadLimit(maxMessageSize)
		ws := &socket{conn: conn, kind: kind, ctx: ctx, received: make(chan []byte)}
		defer ws.close(websocket.StatusGoingAway, "")

		helpers.Go(func() { ws.read(cancel) })
		helpers.Go(func() { s.ping(ws) })
		session(ws)

		return nil
	})
}

// read passes the client's messages on, and calls cancel when the connection ends.
func (ws *socket) read(cancel func()) {
	defer cancel()
	for {
		// Ending a read's context would drop the connection without a goodbye.
		kind, data, err := ws.conn.Read(context.WithoutCancel(ws.ctx))
		if err != nil {
			return
		}

		if kind != ws.kind {
			ws.close(
				websocket.StatusUnsupportedData,
				"messages must be "+strings.ToLower(strings.TrimPrefix(ws.kind.String(), "Message")),
			)

			return
		}

		select {
		case ws.received <- data:
		case <-ws.ctx.Done():
			return
		}
	}
}

// ping keeps proxies from closing a quiet connection. A dead peer is left to TCP.
func (s *responder) ping(ws *socket) {
	for {
		select {
		case <-ws.ctx.Done():
			return
		case <-s.Clock.After(pingInterval):
			ctx, cancel := ws.writing()
			_ = ws.conn.Ping(ctx)
			cancel()
		}
	}
}

// send writes some messages, and reports whether the client took them in time.
func (ws *socket) send(messages [][]byte) bool {
	ctx, cancel := ws.writing()
	defer cancel()
	for _, message := range messages {
		if ws.conn.Write(ctx, ws.kind, message) != nil {
			return false
		}
	}

	return ws.ctx.Err() == nil
}

// writing returns the context of a write. Ending that drops the connection without a goodbye, so it outlasts the
// session by the moment that a client which is reading needs.
func (ws *socket) writing() (context.Context, func()) {
	const grace = time.Second

	ctx, cancel := context.WithTimeout(context.WithoutCancel(ws.ctx), stallTime)
	stop := context.AfterFunc(ws.ctx, func() { time.AfterFunc(grace, cancel) })

	return ctx, func() {
		stop()
		cancel()
	}
}

func (ws *socket) close(code websocket.StatusCode, reason string) {
	_ = ws.conn.Close(code, reason) // the client may have gone first
}
