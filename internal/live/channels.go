package live

import (
	"net/netip"
	"slices"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/store"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
)

// storedChannel is the stored form of a service.
type storedChannel struct {
	Group       uint8          `json:"group"`
	Name        string         `json:"name"`
	GlobalID    string         `json:"globalId"`
	Major       uint16         `json:"major"`
	Minor       uint16         `json:"minor"`
	Category    lls.Category   `json:"category"`
	Protected   bool           `json:"protected"`
	Hidden      bool           `json:"hidden"`
	HideInGuide bool           `json:"hideInGuide,omitempty"`
	Protocol    lls.Protocol   `json:"protocol"`
	Src         netip.Addr     `json:"src"`
	Dst         netip.AddrPort `json:"dst"`
	Simulcast   lls.Simulcast  `json:"simulcast,omitzero"`
	Source      media.Source   `json:"source,omitempty"`
}

func newStoredChannel(s *media.Service) storedChannel {
	e := &s.Entry
	return storedChannel{
		Group:       s.Group,
		Name:        s.Name,
		GlobalID:    e.GlobalID,
		Major:       e.Major,
		Minor:       e.Minor,
		Category:    e.Category,
		Protected:   e.Protected,
		Hidden:      e.Hidden,
		HideInGuide: e.HideInGuide,
		Protocol:    e.Signaling.Protocol,
		Src:         e.Signaling.Src,
		Dst:         e.Signaling.Dst,
		Simulcast:   e.Simulcast,
		Source:      s.Source,
	}
}

func (c *storedChannel) service(id media.ServiceID) *media.Service {
	return &media.Service{
		ID:     id,
		Group:  c.Group,
		Name:   c.Name,
		Source: c.Source,
		Entry: lls.Service{
			Simulcast:   c.Simulcast,
			ID:          id.Service,
			GlobalID:    c.GlobalID,
			Major:       c.Major,
			Minor:       c.Minor,
			Name:        c.Name,
			Category:    c.Category,
			Protected:   c.Protected,
			Hidden:      c.Hidden,
			HideInGuide: c.HideInGuide,
			Signaling:   lls.Signaling{Protocol: c.Protocol, Src: c.Src, Dst: c.Dst},
		},
	}
}

// Restore lists the channels that db holds, until an input delivers them, and keeps
// it up to date from then on.
func (s *Store) Restore(db *store.Database) {
	s.db = db
	store.Load(db, store.TableChannels, func(key string, c *storedChannel) {
		if id, ok := media.ParseServiceID(key); ok {
			service := newService(s)
			service.listing.info = c.service(id)
			service.listing.stored = *c
			s.services[id] = service
		}
	})
}

// Forget drops a service that no input is delivering, and reports whether it did.
func (s *Store) Forget(id media.ServiceID) bool {
	service := s.Service(id)
	return service != nil && service.remove(nil)
}

// forgetUnlisted drops the remembered services that a fresh SLT no longer has.
func (s *Store) forgetUnlisted(t *media.Table, feed *Feed) {
	slt, err := lls.ParseSLT(t.XML)
	if err != nil {
		return
	}

	for _, snapshot := range s.Snapshots() {
		listed := slices.ContainsFunc(slt.Services, func(e lls.Service) bool { return e.ID == snapshot.ID.Service })
		service := s.Service(snapshot.ID)
		if service != nil && snapshot.ID.BSID == t.BSID && snapshot.Group == t.Group && !listed {
			service.remove(feed)
		}
	}
}
