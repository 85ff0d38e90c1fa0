package httpapi

import (
	"cmp"
	"net/http"
	"regexp"
	"strings"
	"time"

	"github.com/coder/websocket"
	"github.com/labstack/echo/v4"

	"github.com/atsc3gw/atsc3gw/events"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/session"
)

const (
	subprotocol      = "EventNotify"
	notificationType = "NotificationType"
	tooSlow          = "the client has fallen too far behind"
)

var typeExtension = regexp.MustCompile(`(?i)(?:^|,)\s*NotificationType\s*(?:;\s*ntval\s*=\s*"?(\w+))?`)

type eventBody struct {
	Sequence uint64            `json:"sequence"`
	Source   media.EventSource `json:"source"`
	Scheme   string            `json:"schemeIdUri"`
	Value    string            `json:"value"`
	ID       *uint32           `json:"id,omitempty"`
	// Time is in seconds of the service's presentation.
	Time     *float64  `json:"time,omitempty"`
	Duration *float64  `json:"duration,omitempty"`
	Data     []byte    `json:"data,omitempty"`
	Received time.Time `json:"received"`
}

// eventServer gives the services' events, and is the Dynamic Event WebSocket Server (A/337 §5.5).
type eventServer struct {
	*responder
	Events   *events.Hub
	Channels *session.Channels
}

func (s *eventServer) listEvents(c echo.Context) error {
	channel, err := openChannel(s.Channels, c.Param("id"))
	after, afterErr := numberParam(c, "after")
	err = cmp.Or(err, afterErr)
	if err != nil {
		return err
	}

	id, _ := media.ParseServiceID(c.Param("id"))
	start := channel.Origin()
	bodies := []eventBody{}
	for _, e := range s.Events.Since(id, after) {
		bodies = append(bodies, eventBody{
			Sequence: e.Sequence,
			Source:   e.Source,
			Scheme:   e.Scheme,
			Value:    e.Value,
			Data:     e.Data,
			Received: e.Arrived.UTC(),
			ID:       optional(e.ID, !e.Anonymous),
			Time:     optional((e.Time - start).Seconds(), e.Placed),
			Duration: optional(e.Duration.Seconds(), e.Duration >= 0),
		})
	}

	return s.serveJSON(c, bodies)
}

// optional returns a pointer to a value, or nil if the value is not known.
func optional[T any](value T, known bool) *T {
	if !known {
		return nil
	}

	return &value
}

// negotiateType reads NotificationType as a header and as an extension, and answers
// in the form asked: browsers refuse an extension that they did not offer.
func negotiateType(c echo.Context) (withObjects bool, err error) {
	asked := c.Request().Header
	answer := c.Response().Header()
	value := asked.Get(notificationType)
	offer := typeExtension.FindStringSubmatch(strings.Join(asked.Values("Sec-WebSocket-Extensions"), ","))
	if offer != nil {
		value = cmp.Or(offer[1], value, "0")
		answer.Set("Sec-WebSocket-Extensions", notificationType+"; ntval="+value)
	}

	value = cmp.Or(value, "0")
	if asked.Values(notificationType) != nil {
		answer[notificationType] = []string{value}
	}

	if value != "0" && value != "1" {
		return false, badRequest("NotificationType must be 0 or 1")
	}

	return value == "1", nil
}

// notifyEvents runs the Dynamic Event WebSocket Server (A/337 §5.5).
func (s *eventServer) notifyEvents(c echo.Context) error {
	bsid, err := bsidParam(c)
	withObjects, typeErr := negotiateType(c)
	err = cmp.Or(err, typeErr)
	if err != nil {
		return err
	}

	offered := strings.ToLower(strings.Join(c.Request().Header.Values("Sec-WebSocket-Protocol"), ","))
	if isUpgrade(c) && !strings.Contains(offered, strings.ToLower(subprotocol)) {
		return echo.NewHTTPError(http.StatusBadRequest, "the subprotocol must be "+subprotocol)
	}

	notifier := s.Events.NewNotifier(bsid, withObjects)
	defer notifier.Close()
	// Any origin may listen, as it may read the rest of the broadcast.
	return s.upgrade(
		c,
		websocket.MessageBinary,
		&websocket.AcceptOptions{Subprotocols: []string{subprotocol}, InsecureSkipVerify: true},
		func(ws *socket) {
			frames := [][]byte(nil)
			for ws.send(frames) {
				select {
				case <-ws.ctx.Done():
					return
				case <-notifier.Dropped:
					ws.close(websocket.StatusPolicyViolation, tooSlow)
					return
				case <-notifier.Ready:
					frames = notifier.Notifications()
				case request := <-ws.received:
					frames, err = notifier.Handle(request)
					if err != nil {
						ws.close(websocket.StatusProtocolError, err.Error())
						return
					}
				}
			}
		},
	)
}
