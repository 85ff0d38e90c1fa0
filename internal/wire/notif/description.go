// Package notif reads and writes the formats of the DVB notification framework (ETSI TS 102 832).
package notif

import (
	"cmp"
	"encoding/base64"
	"encoding/binary"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"
)

// The namespaces and media types.
const (
	Namespace    = "urn:dvb:ipdc:notification:2008"
	NamespaceFDT = "urn:dvb:ipdc:notif:FDText:2008"

	TypeGeneric   = "application/vnd.dvb.notif-generic+xml"
	TypeContainer = "application/vnd.dvb.notif-container+xml"
	TypeIndex     = "application/vnd.dvb.notif-aggregate-root+xml"
	TypeInit      = "application/vnd.dvb.notif-init+xml"
	TypeAccess    = "application/vnd.dvb.ipdcdfnotifaccess"
)

// Field is a numeric field of the generic message part, by its name in XML (§6.1.1).
type Field string

// The fields. Launch counts NTP seconds, or ticks over RTP. Active and Life count milliseconds.
const (
	ID      Field = "MessageID"
	Version Field = "Version"
	Action  Field = "Action"
	Type    Field = "NotificationType"
	Launch  Field = "launch_time"
	Active  Field = "active_time"
	Life    Field = "remove_time"
)

// The actions of Table 2.
const (
	ActionLaunch = iota
	ActionCancel
	ActionRemove
	ActionFetch
)

var (
	identity = []Field{ID, Version, Action, Type}
	timing   = []Field{Launch, Active, Life}
)

// Fields holds the numeric fields that a message states.
type Fields map[Field]uint32

// Description is a generic message part, or as much of one as a header has.
type Description struct {
	Fields Fields
	// Later holds the timing of each further launch, in order.
	Later   []Fields
	Filters []Filter
	// Payload and Media name the other parts.
	Payload  string
	Media    []string
	Services []string
}

// Filter is a filter element (§6.4.2).
type Filter struct {
	ID    uint8
	Value uint16
}

// parseFilters reads a binary list.
func parseFilters(b []byte) (filters []Filter) {
	for ; len(b) >= 3; b = b[3:] {
		filters = append(filters, Filter{ID: b[0], Value: binary.BigEndian.Uint16(b[1:])})
	}

	return filters
}

// DecodeFilters reads a list in base64.
func DecodeFilters(text string) ([]Filter, error) {
	b, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(strings.Join(strings.Fields(text), ""), "="))
	return parseFilters(b), err
}

func marshalFilters(filters []Filter) (b []byte) {
	for _, f := range filters {
		b = binary.BigEndian.AppendUint16(append(b, f.ID), f.Value)
	}

	return b
}

// DescriptionOf reads a NotificationDescription, or an element of an FDT or index with the same fields.
func DescriptionOf(e xmldoc.Element) Description {
	d := Description{
		Fields:   Fields{},
		Payload:  e.First("NotificationPayloadRef").Content(),
		Media:    e.Contents("MediaObjectRef"),
		Services: e.Contents("ServiceRef"),
	}

	for _, f := range identity {
		d.Fields.read(f, e.Get(string(f)))
	}

	d.readTiming(e.All("TimingInformation"))
	d.Filters, _ = DecodeFilters(e.First("FilterElementList").Content()) // the standard's own example is not base64
	return d
}

func (fields Fields) read(f Field, text string) {
	if value, stated := xmldoc.ParseUint[uint32](text); stated {
		fields[f] = value
	}
}

// readTiming takes the earliest launch, and keeps the others for later. An element without one applies to the first.
func (d *Description) readTiming(elements []xmldoc.Element) {
	const maxLaunches = 256

	var launches []Fields
	for _, e := range slices.Backward(elements[:min(len(elements), maxLaunches)]) {
		times := Fields{}
		times.read(Life, e.Get("life_time"))
		for _, f := range timing {
			times.read(f, e.Get(string(f)))
		}

		if _, stated := times[Launch]; stated {
			launches = append(launches, times)
		} else {
			maps.Copy(d.Fields, times)
		}
	}

	slices.SortStableFunc(launches, func(a, b Fields) int { return cmp.Compare(a[Launch], b[Launch]) })
	if len(launches) > 0 {
		maps.Copy(d.Fields, launches[0])
	}

	if len(launches) > 1 {
		d.Later = launches[1:]
	}
}

// Merge joins two copies of a description, which must agree (§6.2.1, §6.2.2).
func (d Description) Merge(other Description) (Description, error) {
	fields := Fields{}
	maps.Copy(fields, d.Fields)
	for f, value := range other.Fields {
		if own, stated := fields[f]; stated && own != value {
			return Description{}, fmt.Errorf("a message gives %s as both %d and %d", f, own, value)
		}

		fields[f] = value
	}

	if d.Filters == nil {
		d.Filters = other.Filters
	} else if other.Filters != nil && !slices.Equal(d.Filters, other.Filters) {
		return Description{}, errors.New("a message has two different lists of filter elements")
	}

	if d.Later == nil {
		d.Later = other.Later
	}

	return Description{
		Fields:   fields,
		Later:    d.Later,
		Filters:  d.Filters,
		Payload:  cmp.Or(other.Payload, d.Payload),
		Media:    slices.Concat(d.Media, other.Media),
		Services: slices.Concat(d.Services, other.Services),
	}, nil
}

func (d Description) set(e xmldoc.Element, fields ...Field) xmldoc.Element {
	for _, f := range fields {
		if value, stated := d.Fields[f]; stated {
			e.Set(string(f), value)
		}
	}

	return e
}

// Fill makes an element a NotificationMessageDescription (§6.2.1.1), whose children take a prefix.
func (d Description) Fill(e xmldoc.Element, prefix string) {
	d.set(d.set(e, identity...).Add(prefix+"TimingInformation"), timing...)
	for _, times := range d.Later {
		Description{Fields: times}.set(e.Add(prefix+"TimingInformation"), timing...)
	}

	e.AddText(prefix+"FilterElementList", base64.StdEncoding.EncodeToString(marshalFilters(d.Filters)))
}

// Marshal writes a generic message part.
func (d Description) Marshal() []byte {
	root := xmldoc.New("NotificationDescription", Namespace)
	if d.Payload != "" {
		root.AddText("NotificationPayloadRef", d.Payload)
	}

	for _, name := range d.Media {
		root.AddText("MediaObjectRef", name)
	}

	d.Fill(root, "")
	for _, name := range d.Services {
		root.AddText("ServiceRef", name)
	}

	return root.Document()
}
