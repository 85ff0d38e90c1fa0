package httpapi

import (
	"github.com/coder/websocket"
	"github.com/labstack/echo/v4"

	"github.com/atsc3gw/atsc3gw/events"
	"github.com/atsc3gw/atsc3gw/internal/apps/rpc"
	"github.com/atsc3gw/atsc3gw/internal/apps/viewer"
	"github.com/atsc3gw/atsc3gw/internal/base/memory"
	"github.com/atsc3gw/atsc3gw/internal/guide"
	"github.com/atsc3gw/atsc3gw/internal/live"
	"github.com/atsc3gw/atsc3gw/receive/tuner"
)

// callServer answers JSON-RPC (A/344 §9), for apps and for companion devices.
type callServer struct {
	*responder
	links
	preferences
	Store   *live.Store
	Guide   *guide.Guide
	Events  *events.Hub
	Updates *events.Updates
	Tuners  []*tuner.Manager
}

// newSession returns a JSON-RPC session about a page's player, or about none for nil.
func (s *callServer) newSession(c echo.Context, page *viewer.Viewer) *rpc.Session {
	tuners := 0
	for _, m := range s.Tuners {
		tuners += m.Tuners()
	}

	if page == nil {
		page = viewer.Unlinked(s.Clock, append(s.preferredLanguages(c), "")[0])
	}

	return &rpc.Session{
		Receiver: rpc.Receiver{Store: s.Store, Guide: s.Guide, Tuners: max(tuners, 1)},
		BaseURL:  s.baseURL(c),
		Locate:   func(string) string { return "" },
		Viewer:   page,
		Reserve:  func(bytes int) bool { return s.takeRoom(c.Request().Context(), bytes) },
	}
}

// answerCalls runs a session on a WebSocket.
func (s *callServer) answerCalls(c echo.Context, options *websocket.AcceptOptions, session *rpc.Session) error {
	watched := session.Service
	release := func() { s.Memory.Account(memory.Answers).Add(-session.TakeReserved()) }
	defer release()

	bsid := watched().BSID
	watcher := s.Updates.Watch()
	subscription := s.Events.Subscribe(bsid)
	defer watcher.Close()
	defer func() { subscription.Close() }()
	return s.upgrade(c, websocket.MessageText, options, func(ws *socket) {
		session.Context = ws.ctx
		messages := [][]byte(nil)
		_, playerChanged := session.Viewer.State()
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
			case <-playerChanged:
				_, playerChanged = session.Viewer.State()
				messages = session.Changed(nil)
			case call := <-ws.received:
				messages = session.Handle(call)
			}
		}
	})
}
