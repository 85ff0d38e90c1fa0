package httpapi

import (
	"context"
	"fmt"
	"net/http"
	"time"

	"github.com/coder/websocket"
	"github.com/labstack/echo/v4"

	"github.com/atsc3gw/atsc3gw/events"
	"github.com/atsc3gw/atsc3gw/internal/home/access"
)

func updateMessages(ctx context.Context, w *events.Watcher) (messages [][]byte) {
	for _, topic := range w.Take() {
		if topic != events.TopicWatching || !access.IsGuest(ctx) {
			messages = append(messages, fmt.Appendf(nil, `{"type":%q}`, topic))
		}
	}

	return messages
}

// updateServer tells pages what has changed.
type updateServer struct {
	*responder
	Updates *events.Updates
}

func (s *updateServer) pushUpdates(c echo.Context) error {
	watcher := s.Updates.Watch()
	defer watcher.Close()
	if !isUpgrade(c) {
		return s.countStream(func() error { return s.streamUpdates(c, watcher) })
	}

	return s.upgrade(c, websocket.MessageText, &websocket.AcceptOptions{InsecureSkipVerify: true}, func(ws *socket) {
		for ws.send(updateMessages(ws.ctx, watcher)) {
			select {
			case <-ws.ctx.Done():
				return
			case <-watcher.Ready:
			case <-ws.received:
			}
		}
	})
}

func (s *updateServer) streamUpdates(c echo.Context, watcher *events.Watcher) error {
	startStream(c, "text/event-stream")
	text := []byte("retry: 1000\n\n")
	for isGet(c) && writeNow(c, text) {
		select {
		case <-c.Request().Context().Done():
			return nil
		case <-s.Clock.After(pingInterval):
			text = []byte(":\n\n")
		case <-watcher.Ready:
			text = nil
			for _, message := range updateMessages(c.Request().Context(), watcher) {
				text = fmt.Appendf(text, "data: %s\n\n", message)
			}
		}
	}

	return nil
}

func startStream(c echo.Context, contentType string) {
	c.Response().Header().Set("Content-Type", contentType)
	c.Response().Header().Set("X-Accel-Buffering", "no")
	c.Response().WriteHeader(http.StatusOK)
}

// writeNow writes and flushes some data, and reports whether the client took it in time.
func writeNow(c echo.Context, data []byte) bool {
	control := http.NewResponseController(c.Response().Writer)
	_ = control.SetWriteDeadline(time.Now().Add(stallTime))
	_, err := c.Response().Write(data)
	return err == nil && control.Flush() == nil
}
