// Package aeat reads and writes emergency alerts and onscreen message notifications (A/331 §6.5, §6.6).
package aeat

import (
	"cmp"
	"fmt"
	"hash/crc32"
	"strings"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"
)

// The values of aeaType.
const (
	TypeAlert  = "alert"
	TypeUpdate = "update"
	TypeCancel = "cancel"
)

// Message is one AEA element. Its JSON is both stored and served.
type Message struct {
	ID        string        `json:"id"`
	Type      string        `json:"type"`
	Refers    string        `json:"refers,omitempty"`
	Issuer    string        `json:"issuer"`
	Audience  string        `json:"audience"`
	Category  string        `json:"category,omitempty"`
	Priority  uint8         `json:"priority"`
	Wakeup    bool          `json:"wakeup"`
	Effective time.Time     `json:"effective,omitzero"`
	Expires   time.Time     `json:"expires,omitzero"`
	EventCode string        `json:"eventCode,omitempty"`
	Headlines []xmldoc.Text `json:"headlines,omitempty"`
	Texts     []xmldoc.Text `json:"texts,omitempty"`
	Locations []Location    `json:"locations,omitempty"`
	Live      *LiveMedia    `json:"live,omitempty"`
	Media     []Media       `json:"media,omitempty"`
}

// Location is an area, in the notation that Type names.
type Location struct {
	Type  string `json:"type"`
	Value string `json:"value"`
}

// LiveMedia is a service that covers the emergency.
type LiveMedia struct {
	BSID      uint16        `json:"bsid"`
	ServiceID uint16        `json:"serviceId"`
	Names     []xmldoc.Text `json:"names,omitempty"`
}

// Media is a file that goes with an alert.
type Media struct {
	Location    string `json:"location"`
	Alternate   string `json:"alternateUrl,omitempty"`
	ContentType string `json:"contentType,omitempty"`
	Use         string `json:"use,omitempty"`
	Language    string `json:"language,omitempty"`
	Description string `json:"description,omitempty"`
}

// Parse reads an AEAT. A message without an id gets one from its content.
func Parse(data []byte) (messages []Message, err error) {
	root, err := xmldoc.ParseAs(data, "AEAT")
	for _, e := range root.All("AEA") {
		m := parseMessage(e)
		if m.ID == "" {
			m.ID = fmt.Sprintf("unnamed-%08x", crc32.ChecksumIEEE(e.Verbatim()))
		}

		messages = append(messages, m)
	}

	return messages, err
}

func parseMessage(e xmldoc.Element) Message {
	header := e.First("Header")
	m := Message{
		ID:     e.Get("aeaId"),
		Type:   strings.ToLower(cmp.Or(e.Get("aeaType"), TypeAlert)),
		Refers: e.Get("refAEAId"),
		Issuer: e.Get("issuer"),
		// Better one alert too many than one too few.
		Audience:  strings.ToLower(cmp.Or(e.Get("audience"), "public")),
		Category:  e.Get("category"),
		Priority:  xmldoc.Uint[uint8](e, "priority"),
		Wakeup:    e.Bool("wakeup"),
		Effective: header.Time("effective").UTC(),
		Expires:   header.Time("expires").UTC(),
		EventCode: header.First("EventCode").Content(),
		Headlines: header.Texts("EventDesc"),
		Texts:     e.Texts("AEAText"),
		Locations: xmldoc.Map(header.All("Location"), func(l xmldoc.Element) Location {
			return Location{Type: l.Get("type"), Value: l.Content()}
		}),
		Media: xmldoc.Map(e.All("Media"), func(f xmldoc.Element) Media {
			return Media{
				Location:    f.Get("url"),
				Alternate:   f.Get("alternateUrl"),
				ContentType: f.Get("contentType"),
				Use:         f.Get("mediaType"),
				Language:    f.Get("lang"),
				Description: f.Get("mediaDesc"),
			}
		}),
	}

	live := e.First("LiveMedia")
	if bsids := xmldoc.Uints[uint16](live.Get("bsid")); len(bsids) > 0 {
		m.Live = &LiveMedia{
			BSID:      bsids[0],
			ServiceID: xmldoc.Uint[uint16](live, "serviceId"),
			Names:     live.Texts("ServiceName"),
		}
	}

	return m
}

// Marshal writes an AEAT.
func Marshal(messages ...Message) []byte {
	root := xmldoc.New("AEAT", "tag:atsc.org,2016:XMLSchemas/ATSC3/Delivery/AEAT/1.0/")
	addTexts := func(parent xmldoc.Element, name string, texts []xmldoc.Text) {
		for _, text := range texts {
			parent.AddText(name, text.Text).Set("xml:lang", text.Language)
		}
	}

	for _, m := range messages {
		e := root.Add("AEA").
			Set("aeaId", m.ID).
			Set("issuer", m.Issuer).
			Set("audience", m.Audience).
			Set("aeaType", m.Type).
			SetIf("refAEAId", m.Refers).Set("priority", m.Priority).SetIf("wakeup", m.Wakeup)

		if m.Type == TypeCancel {
			continue
		}

		header := e.Add("Header").SetIf("effective", m.Effective).SetIf("expires", m.Expires)
		header.AddText("EventCode", m.EventCode).Set("type", "SAME")
		addTexts(header, "EventDesc", m.Headlines)
		for _, l := range m.Locations {
			header.AddText("Location", l.Value).Set("type", l.Type)
		}

		addTexts(e, "AEAText", m.Texts)
		if m.Live != nil {
			e.Add("LiveMedia").Set("bsid", m.Live.BSID).Set("serviceId", m.Live.ServiceID)
		}

		for _, f := range m.Media {
			e.Add("Media").SetIf("xml:lang", f.Language).SetIf("mediaDesc", f.Description).SetIf("mediaType", f.Use).
				Set("url", f.Location).SetIf("contentType", f.ContentType)
		}
	}

	return root.Document()
}
