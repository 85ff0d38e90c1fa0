package aeat

import (
	"math"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"
)

// KeepClear asks that nothing cover the picture of some services.
type KeepClear struct {
	BSIDs       []uint16
	First, Last uint16 // service ids
	Duration    time.Duration
	Set         bool
	Version     uint8
}

// ParseOnscreen reads an OnscreenMessageNotification.
func ParseOnscreen(data []byte) ([]KeepClear, error) {
	root, err := xmldoc.ParseAs(data, "OnscreenMessageNotification")
	return xmldoc.Map(root.All("KeepScreenClear"), func(e xmldoc.Element) KeepClear {
		k := KeepClear{
			BSIDs:    xmldoc.Uints[uint16](e.Get("bsid")),
			Last:     math.MaxUint16,
			Duration: time.Minute,
			Set:      e.Get("kscFlag") == "" || e.Bool("kscFlag"),
			Version:  xmldoc.Uint[uint8](e, "version"),
		}

		if first, ok := xmldoc.ParseUint[uint16](e.Get("serviceId")); ok {
			k.First = first
			k.Last = first + min(xmldoc.Uint[uint16](e, "serviceIdRange"), math.MaxUint16-first)
		}

		if duration, ok := e.Duration("notificationDuration"); ok {
			k.Duration = min(duration, time.Hour)
		}

		return k
	}), err
}

// Covers reports whether the request is about a service.
func (k *KeepClear) Covers(bsid, serviceID uint16) bool {
	return slices.Contains(k.BSIDs, bsid) && serviceID >= k.First && serviceID <= k.Last
}
