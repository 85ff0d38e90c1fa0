package notif

import (
	"cmp"
	"strings"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"
)

// Init is a Notification Initialization Container (§7.3). A timer that the container does not state is 0.
type Init struct {
	Type         uint16
	Active, Life time.Duration
	Compression  string
	Filters      map[uint8]FilterDefinition
}

// FilterDefinition names a filter and, if they are enumerated, its values (§6.4.1).
type FilterDefinition struct {
	Name  string
	Items map[uint16]string
}

// ParseInit reads an initialization container. It tells fragments apart by the end of their URN, because
// the standard spells the start in two ways.
func ParseInit(data []byte) (*Init, error) {
	root, err := xmldoc.ParseAs(data, "NotificationInitContainer")
	if err != nil {
		return nil, err
	}

	init := &Init{Type: xmldoc.Uint[uint16](root, string(Type)), Filters: map[uint8]FilterDefinition{}}
	for _, e := range append(root.All("InitFragment"), root.All("NotificationFilterTable")...) {
		milliseconds := func(name string) time.Duration {
			return time.Duration(xmldoc.Uint[uint32](e, name)) * time.Millisecond
		}
		id := strings.ToLower(e.Get("InitFragmentID"))
		switch {
		case !strings.HasPrefix(id, "urn:dvb:ipdc:"):
		case strings.HasSuffix(id, ":timers"):
			init.Active = milliseconds(string(Active))
			init.Life = cmp.Or(milliseconds("life_time"), milliseconds(string(Life)))
		case strings.HasSuffix(id, ":compression"):
			init.Compression = e.Get("Name")
		case strings.HasSuffix(id, ":filtering"):
			init.readFilters(e)
		}
	}

	return init, nil
}

func (i *Init) readFilters(table xmldoc.Element) {
	enums := map[string]map[uint16]string{}
	for _, enum := range table.All("FilterEnum") {
		items := map[uint16]string{}
		for _, item := range enum.All("FilterEnumItem") {
			items[xmldoc.Uint[uint16](item, "itemID")] = item.Content()
		}

		enums[enum.Get("enumID")] = items
	}

	for _, e := range table.All("FilterDefinition") {
		i.Filters[xmldoc.Uint[uint8](e, "filterID")] = FilterDefinition{
			Name:  e.First("FilterName").Content(),
			Items: enums[e.Get("EnumIDRef")],
		}
	}
}

// MarshalTimers writes a container that has only default timers.
func MarshalTimers(kind uint16, active, life time.Duration) []byte {
	root := xmldoc.New("NotificationInitContainer", Namespace).
		Set("xmlns:xsi", "http://www.w3.org/2001/XMLSchema-instance").
		Set(string(Type), kind)
	root.Add("InitFragment").
		Set("xsi:type", "TimerInit").
		Set("InitFragmentID", "urn:dvb:ipdc:2008:Notification:NIC:timers").
		Set("active_time", active.Milliseconds()).Set("life_time", life.Milliseconds())

	return root.Document()
}
