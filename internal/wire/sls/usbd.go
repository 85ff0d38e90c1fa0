package sls

import (
	"errors"
	"fmt"

	"github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"
)

// USBD is the User Service Bundle Description of a ROUTE service (§7.1.3).
type USBD struct {
	ServiceID uint16
	Inactive  bool
	Names     []string
	// Broadcast and Unicast hold the URL patterns of what is delivered each way.
	Broadcast, Unicast []string
}

// ParseUSBD reads a USBD.
func ParseUSBD(data []byte) (*USBD, error) {
	root, err := xmldoc.Parse(data)
	if err != nil {
		return nil, fmt.Errorf("USBD: %w", err)
	}

	e := root.First("UserServiceDescription")
	if !e.Exists() {
		return nil, errors.New("USBD has no UserServiceDescription")
	}

	u := &USBD{
		ServiceID: xmldoc.Uint[uint16](e, "serviceId"),
		Inactive:  e.Get("serviceStatus") != "" && !e.Bool("serviceStatus"),
		Names:     e.Contents("Name"),
	}

	for _, method := range e.All("DeliveryMethod") {
		for _, service := range method.All("BroadcastAppService") {
			u.Broadcast = append(u.Broadcast, service.Contents("BasePattern")...)
		}

		for _, service := range method.All("UnicastAppService") {
			u.Unicast = append(u.Unicast, service.Contents("BasePattern")...)
		}
	}

	return u, nil
}

// Marshal writes the USBD of a broadcast service.
func (u *USBD) Marshal() []byte {
	root := xmldoc.New("BundleDescriptionROUTE", namespace("ROUTEUSD"))
	e := root.Add("UserServiceDescription").Set("serviceId", u.ServiceID).Set("serviceStatus", !u.Inactive)
	for _, name := range u.Names {
		e.AddText("Name", name).Set("xml:lang", "en")
	}

	if len(u.Broadcast) > 0 {
		service := e.Add("DeliveryMethod").Add("BroadcastAppService")
		for _, pattern := range u.Broadcast {
			service.AddText("BasePattern", pattern)
		}
	}

	return root.Document()
}
