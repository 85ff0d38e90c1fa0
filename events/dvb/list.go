package dvb

import (
	"cmp"
	"html"
	"maps"
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/atsc3gw/atsc3gw/internal/wire/mime"
	"github.com/atsc3gw/atsc3gw/internal/wire/notif"
)

const maxText = 4000

var markup = regexp.MustCompile(`(?is)<(script|style)\b.*?</(script|style)>|<[^>]*>`)

// Notification describes a notification that is loaded, waiting or active. Its times are by its input's
// clock.
type Notification struct {
	Type      uint16 `json:"type"`
	MessageID uint16 `json:"messageId"`
	Version   uint8  `json:"version"`
	State     State  `json:"state"`
	Emergency bool   `json:"emergency"`
	// FromAlert marks an ATSC alert.
	FromAlert   bool      `json:"fromAlert"`
	Text        string    `json:"text"`
	Launch      time.Time `json:"launch,omitzero"`
	ActiveUntil time.Time `json:"activeUntil,omitzero"`
	Expires     time.Time `json:"expires"`
	Filters     []Filter  `json:"filters,omitempty"`
	Parts       []Part    `json:"parts,omitempty"`
}

// Filter is a filter element, with the names that its type gives it.
type Filter struct {
	ID    uint8  `json:"id"`
	Value uint16 `json:"value"`
	Name  string `json:"name,omitempty"`
	Item  string `json:"item,omitempty"`
}

// Part is a notification's payload, or one of its media objects.
type Part struct {
	Name string `json:"name,omitempty"`
	Type string `json:"type,omitempty"`
	URL  string `json:"url"` // for the caller to fill in
	Data []byte `json:"-"`
}

// keys returns the keys of the notifications that pass the user's filters, by type and id.
func (c *Center) keys() []messageKey {
	c.announceChanges()
	keys := slices.SortedFunc(maps.Keys(c.objects), func(a, b messageKey) int {
		return cmp.Or(cmp.Compare(a.kind, b.kind), cmp.Compare(a.id, b.id))
	})
	return slices.DeleteFunc(keys, func(k messageKey) bool {
		return !c.preferences.accept(c.objects[k].Filters, c.inits[k.kind].Filters)
	})
}

// List returns the notifications by type and id.
func (c *Center) List() []Notification {
	c.mu.Lock()
	defer c.mu.Unlock()

	list := []Notification{}
	for _, k := range c.keys() {
		o := c.objects[k]
		if o.announced == absent {
			continue
		}

		n := Notification{
			Type:      k.kind,
			MessageID: k.id,
			Version:   uint8(o.Fields[notif.Version]),
			State:     o.announced,
			Emergency: k.kind == Emergency,
			FromAlert: o.fromAlert,
			Expires:   o.expires().UTC(),
		}

		if !o.launch.IsZero() {
			n.Launch = o.launch.UTC()
			n.ActiveUntil = o.activeUntil().UTC()
		}

		for _, f := range o.Filters {
			defined := c.inits[k.kind].Filters[f.ID]
			n.Filters = append(n.Filters, Filter{
				ID:    f.ID,
				Value: f.Value,
				Name:  defined.Name,
				Item:  defined.Items[f.Value],
			})
		}

		for _, part := range o.Parts {
			n.Parts = append(n.Parts, Part{Name: cmp.Or(part.Location, part.ID), Type: part.Type, Data: part.Data})
		}

		if len(o.Parts) > 0 {
			n.Text = textOf(o.Parts[0])
		}

		list = append(list, n)
	}

	return list
}

// File returns a file of a FLUTE session that is no message itself.
func (c *Center) File(name string) (Part, bool) {
	c.mu.Lock()
	defer c.mu.Unlock()

	for _, f := range c.files {
		if f.IsNamed(name) {
			return Part{Name: name, Type: f.Type, Data: f.Data}, true
		}
	}

	return Part{}, false
}

// textOf returns a payload as plain text on one line, or "" if it is not text.
func textOf(payload mime.File) string {
	text := string(payload.Data[:min(len(payload.Data), 4*maxText)])
	kind := mime.BaseType(payload.Type)
	if strings.HasSuffix(kind, "xml") || kind == "text/html" {
		text = html.UnescapeString(markup.ReplaceAllString(text, " "))
	} else if !strings.HasPrefix(kind, "text/") && (kind != "" || !utf8.Valid(payload.Data)) {
		return ""
	}

	text = strings.Join(strings.Fields(text), " ")
	return strings.ToValidUTF8(text[:min(len(text), maxText)], "")
}
