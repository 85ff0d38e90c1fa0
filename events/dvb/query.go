package dvb

import (
	"errors"
	"fmt"
	"math"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/wire/mime"
	"github.com/atsc3gw/atsc3gw/internal/wire/notif"
	"github.com/atsc3gw/atsc3gw/internal/wire/ntp"
	"github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"
)

// query is a request with the keys of Table 15. A key that is left out selects everything.
type query struct {
	numbers     map[string][]uint32
	services    []string
	preferences preferences
}

func parseQuery(form url.Values) (q query, err error) {
	q.numbers = map[string][]uint32{}
	var filters []notif.Filter
	for name, values := range form {
		for text := range strings.SplitSeq(strings.Join(values, ","), ",") {
			switch name {
			case "ServiceID":
				q.services = append(q.services, text)
			case "FilterInformation": // an unescaped plus has become a space
				more, err := notif.DecodeFilters(strings.ReplaceAll(text, " ", "+"))
				filters = append(filters, more...)
				if err != nil {
					return q, errors.New("FilterInformation is not base64")
				}

			case "Type", "MessageID", "MessageVersion", "NotificationType", "RegistrationID", "StartTime", "EndTime":
				number, ok := xmldoc.ParseUint[uint32](strings.TrimSpace(text))
				q.numbers[name] = append(q.numbers[name], number)
				if !ok {
					return q, fmt.Errorf("%s must be a whole number, not %.20q", name, text)
				}
			}
		}
	}

	q.preferences = preferencesOf(filters)
	return q, nil
}

func (q query) allows(name string, value uint32) bool {
	return q.numbers[name] == nil || slices.Contains(q.numbers[name], value)
}

// selects reports whether a notification passes all keys of the query.
func (q query) selects(o *object) bool {
	return q.allows("NotificationType", o.Fields[notif.Type]) &&
		q.allows("MessageID", o.Fields[notif.ID]) &&
		q.allows("MessageVersion", o.Fields[notif.Version]) &&
		q.allowsChangeAt(o.changed) &&
		q.allowsServices(o.Services) &&
		q.preferences.accept(o.Filters, nil)
}

// allowsChangeAt compares whole seconds, so that a message is rather listed twice than missed.
func (q query) allowsChangeAt(at time.Time) bool {
	changed := ntp.FromSeconds(ntp.Seconds(at))
	for _, start := range q.numbers["StartTime"] {
		if start != 0 && changed.Before(ntp.FromSeconds(start)) {
			return false
		}
	}

	for _, end := range q.numbers["EndTime"] {
		if changed.After(ntp.FromSeconds(end)) {
			return false
		}
	}

	return true
}

// allowsServices reports true for a notification that names no service, because that is for all.
func (q query) allowsServices(services []string) bool {
	if q.services == nil || services == nil {
		return true
	}

	return slices.ContainsFunc(services, func(s string) bool { return slices.Contains(q.services, s) })
}

// Query answers a request for messages, their list or an initialization container (§6.2.3.3, §6.2.3.4).
func (c *Center) Query(form url.Values) (Response, error) {
	const (
		messages       = 1
		list           = 2
		initialization = 3
	)

	q, err := parseQuery(form)
	if err != nil {
		return refuse(http.StatusBadRequest, "%v", err)
	}

	c.mu.Lock()
	defer c.mu.Unlock()

	for _, id := range q.numbers["RegistrationID"] {
		r := c.registrations[id]
		if !r.expires.After(c.config.Clock.Now()) {
			return refuse(http.StatusUnauthorized, "registration %d is not known, or has expired", id)
		}

		kind, named := xmldoc.ParseUint[uint32](r.kind)
		if named && q.numbers["NotificationType"] == nil {
			q.numbers["NotificationType"] = []uint32{kind}
		}

		if r.service != "" && q.services == nil {
			q.services = []string{r.service}
		}
	}

	asked := q.numbers["Type"]
	switch {
	case len(asked) != 1:
	case asked[0] == messages:
		return c.retrieve(q)
	case asked[0] == list:
		return c.messageList(q), nil
	case asked[0] == initialization && len(q.numbers["NotificationType"]) == 1:
		kind := uint16(q.numbers["NotificationType"][0])
		if init, sent := c.inits[kind]; sent {
			return Response{Type: notif.TypeInit, Body: init.document}, nil
		}
		return Response{Type: notif.TypeInit, Body: notif.MarshalTimers(kind, defaultActive, defaultLife)}, nil
	}

	return refuse(http.StatusBadRequest,
		"Type must be 1 for messages, 2 for their list, or 3 with one NotificationType for its initialization "+
			"container")
}

// retrieve answers with the selected messages, as one container.
func (c *Center) retrieve(q query) (Response, error) {
	var found []notif.Message
	for _, k := range c.keys() {
		if o := c.objects[k]; o.announced != absent && q.selects(o) {
			found = append(found, o.asMessage())
		}
	}

	if found == nil {
		return refuse(http.StatusNotFound, "there is no such message")
	}

	contentType, body := mime.Related(notif.Pack(found...))
	return Response{Type: contentType, Body: body}, nil
}

// messageList answers with the list of the selected messages. An empty list gets no body, because its
// schema does not allow one.
func (c *Center) messageList(q query) Response {
	root := xmldoc.New("NotificationMessageList", notif.Namespace).
		Set("xmlns:fdt", notif.NamespaceFDT).
		Set("EndTime", ntp.Seconds(c.config.Clock.Now()))
	for _, name := range []string{"StartTime", "EndTime", "RegistrationID"} {
		if values := q.numbers[name]; values != nil {
			root.Set(name, values[0])
		}
	}

	list := root.Add("ActualMessageList")
	for _, k := range c.keys() {
		// A device that has polled before must learn of a removal.
		o := c.objects[k]
		if q.selects(o) && (o.announced != absent || (!o.removed.IsZero() && q.numbers["StartTime"] != nil)) {
			o.asMessage().Fill(
				list.Add("NotificationMessage").Set("size", sizeOf(o.Parts)).Add("NotificationMessageDescription"),
				"fdt:",
			)
		}
	}

	if !list.First("NotificationMessage").Exists() {
		return Response{}
	}

	return Response{Type: "application/vnd.dvb.notif-ia-msglist+xml", Body: root.Document()}
}

// asMessage returns the single message that brings a device to the notification's present state,
// whatever led there.
func (o *object) asMessage() notif.Message {
	milliseconds := func(d time.Duration) uint32 { return uint32(min(max(d.Milliseconds(), 0), math.MaxUint32)) }
	m := o.Message
	m.Fields = notif.Fields{
		notif.Type:    o.Fields[notif.Type],
		notif.ID:      o.Fields[notif.ID],
		notif.Version: o.Fields[notif.Version],
		notif.Action:  notif.ActionFetch,
	}

	switch {
	case o.announced == absent:
		m.Fields[notif.Action] = notif.ActionRemove
		return m
	case o.announced != Loaded:
		m.Fields[notif.Action] = notif.ActionLaunch
		m.Fields[notif.Launch] = ntp.Seconds(o.launch)
		m.Fields[notif.Active] = milliseconds(o.activeUntil().Sub(o.launch))

	case !o.cancelled.IsZero():
		m.Fields[notif.Action] = notif.ActionCancel
	}

	m.Fields[notif.Life] = milliseconds(o.expires().Sub(o.clock()))
	return m
}
