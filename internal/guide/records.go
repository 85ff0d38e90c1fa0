package guide

import (
	"strings"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/store"
	"github.com/atsc3gw/atsc3gw/internal/wire/sg"
)

// record is a fragment or an SGDD as database versions 1 to 3 kept it, in store.TableGuide.
type record struct {
	BSID uint16 `json:"bsid"`
	// Service is 0 in the records of the first release, which kept one guide for each broadcast stream.
	Service     uint16    `json:"service"`
	Upcoming    bool      `json:"upcoming"`
	TransportID uint32    `json:"transportId"`
	Version     uint32    `json:"version"`
	Modified    time.Time `json:"modified"`
	XML         []byte    `json:"xml"`
}

func (r *record) parse(key string) *fragment {
	if strings.HasPrefix(key, "descriptor ") {
		d, _ := parseDescriptor(r.XML, r.Modified)
		return d
	}

	f, _ := parseFragment(sg.Entry{TransportID: r.TransportID, Version: r.Version, XML: r.XML}, r.Modified)
	if f != nil {
		f.isUpcoming = r.Upcoming
	}

	return f
}

// importRecords moves the guide out of the database of an earlier release. A record is deleted only once the guide's
// own file holds it for good, so the move may be cut off at any point. One that cannot be read stays.
func (g *Guide) importRecords(db *store.Database) {
	var imported []string
	err := g.write(func() {
		imported = nil
		store.Load(db, store.TableGuide, func(key string, r *record) {
			f := r.parse(key)
			if f == nil {
				return
			}

			s := g.station(media.ServiceID{BSID: r.BSID, Service: r.Service})
			if g.find(s, f) == nil {
				g.put(s, f)
			}

			imported = append(imported, key)
		})
	})
	if err != nil {
		g.log.Warn("cannot read the guide of the earlier release", "error", err)
		return
	}

	if len(imported) > 0 && g.index.Sync() {
		for _, key := range imported {
			db.Delete(store.TableGuide, key)
		}
	}
}

// adopt gives a guide that was stored without its sender to the first that is heard on its broadcast stream.
func (g *Guide) adopt(old, heir *stationGuide) {
	g.index.Exec("UPDATE OR IGNORE fragments SET station = ? WHERE station = ?", heir.key(), old.key())
	for _, serial := range g.index.Query("SELECT serial FROM fragments WHERE station = ?", old.key()).Numbers() {
		g.remove(old, serial)
	}

	delete(g.stations, old.id)
	g.load()
}
