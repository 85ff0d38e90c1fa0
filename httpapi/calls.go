package httpapi

import (
	"github.com/coder/websocket"
	"github.com/labstack/echo/v4"

	"github.com/atsc3gw/atsc3gw/internal/apps/rpc"
	"github.com/atsc3gw/atsc3gw/internal/base/memory"
	"github.com/atsc3gw/atsc3gw/internal/media"
)

// answerCalls runs a JSON-RPC session about the service that watched returns.
func (s *server) answerCalls(c echo.Context, options *websocket.AcceptOptions, watched func() media.ServiceID) error {
	session := rpc.Session{
		Receiver: rpc.Receiver{Store: s.Store, Guide: s.Guide},
		Service:  watched,
		BaseURL:  s.baseURL(c),
		Reserve:  func(bytes int) bool { return s.takeRoom(c.Request().Context(), bytes) },
	}

	release := func() { s.Memory.Account(memory.Answers).Add(-session.TakeReserved()) }
	defer release()

	bsid := watched().BSID
	watcher := s.Updates.Watch()
	subscription := s.Events.Subscribe(bsid)
	defer watcher.Close()
	defer func() { subscription.Close() }()
	return s.upgrade(c, websocket.MessageText, options, func(ws *socket) {
		messages := [][]byte(nil)
		for ws.send(messages) {
			release()
			if bsid != watched().BSID {
				subscription.Close()
				bsid = watched().BSID
				subscription = s.Events.Subscribe(bsid)
			}

			select {
			case <-ws.ctx.Done():
				return
			case <-subscription.Dropped:
				ws.close(websocket.StatusPolicyViolation, tooSlow)
				return
			case <-subscription.Ready:
				messages = session.Deliver(subscription.Take())
			case <-watcher.Ready:
				messages = session.Changed(watcher.Take())
			case call := <-ws.received:
				messages = session.Handle(call)
			}
		}
	})
}
