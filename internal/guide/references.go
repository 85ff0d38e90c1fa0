package guide

import "github.com/atsc3gw/atsc3gw/internal/wire/sg"

// Reference names a fragment of a channel.
type Reference struct {
	BSID uint16
	// Service is the one that sends its guide, or 0 for any.
	Service uint16
	Type    sg.Type
	ID      string
}

// References lists a channel's Service fragments, their Schedules and the Content that those air.
func (g *Guide) References(c *Channel) (references []Reference) {
	g.lock()
	defer g.unlock()

	for _, service := range c.fragments {
		var schedules []int64
		for _, s := range g.schedulesOf(service) {
			schedules = append(schedules, s.serial)
		}

		r := Reference{
			BSID:    service.station.BSID,
			Service: service.station.Service,
			Type:    sg.TypeService,
			ID:      service.ID,
		}
		references = append(references, r)
		g.index.Query(`SELECT type, id FROM fragments WHERE serial IN (SELECT value FROM json_each(?1))
			UNION SELECT f.type, f.id FROM json_each(?1) CROSS JOIN links l ON l.fragment = value
				CROSS JOIN fragments f ON f.station = ?2 AND f.id = l.id AND f.type = 2 AND l.type = 2
			ORDER BY 1, 2 LIMIT ?3`, list(schedules), stationKey(service.station), maxAirings).
			Each(func() { references = append(references, r) }, &r.Type, &r.ID)
	}

	return references
}

// Fragment returns a fragment as well-formed XML, or nil.
func (g *Guide) Fragment(r Reference) []byte {
	g.lock()
	defer g.unlock()

	for _, s := range g.stationsInOrder() {
		if s.id.BSID != r.BSID || (r.Service != 0 && r.Service != s.id.Service) || r.Type == typeDescriptor {
			continue
		}

		if f := g.find(s, &fragment{Fragment: &sg.Fragment{Type: r.Type, ID: r.ID}}); f != nil {
			return g.document(f.serial)
		}
	}

	return nil
}
