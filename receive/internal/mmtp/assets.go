package mmtp

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/wire/mmt"
	"github.com/atsc3gw/atsc3gw/internal/wire/mpd"
	"github.com/atsc3gw/atsc3gw/internal/wire/udp"
)

const (
	maxPackages = 64
	maxAssets   = 64
	// packageRetention is how long a package stays on the air after its last table.
	packageRetention = 2 * time.Second
)

// mmtPackage is what MP tables say of one package.
type mmtPackage struct {
	name   string
	assets []mmt.Asset
	// further holds the assets that only later subsets list or locate.
	further  []mmt.Asset
	complete bool
	seen     time.Time
}

type asset struct {
	mmt.Asset
	trackID      string
	flow         *flow
	eventStreams []mpd.Descriptor
}

func sameAsset(a, b mmt.Asset) bool {
	return a.ID == b.ID && a.Type == b.Type && a.Session.Dst == b.Session.Dst && a.PacketID == b.PacketID
}

// addTable takes an MP table: the assets that it lists, and their MPU timestamps. packetID is the table's own.
func (s *Service) addTable(t *mmt.Table, packetID uint16, d *udp.Datagram) {
	t.Assets = slices.DeleteFunc(t.Assets, func(a mmt.Asset) bool { return !a.Located && !a.IsUnlocated })
	for i := range t.Assets {
		a := &t.Assets[i]
		if !a.Located && !t.ListsPackage() {
			s.locate(a, len(t.Assets) == 1, packetID)
		}

		if a.Located && !a.Session.Dst.IsValid() {
			a.Session.Dst = d.Dst
			if d.Dst == s.home.Dst {
				a.Session = s.home
			}
		}
	}

	if t.ListsPackage() && d.Dst == s.home.Dst {
		s.addPackageTable(t, d.Time)
	} else if !t.ListsPackage() {
		s.addSubset(t)
	}

	for _, a := range t.Assets {
		s.addTimestamps(a, d.Time)
	}
}

// locate finds an asset that a subset lists without a location. It is where the package says, or else on the
// packet id of a subset that is about it alone (A/331 §7.2.3).
func (s *Service) locate(a *mmt.Asset, isAlone bool, packetID uint16) {
	const signalingID = 0

	known := slices.IndexFunc(s.assets, func(other *asset) bool { return other.ID == a.ID })
	isOnOwnFlow := isAlone && packetID != signalingID
	switch {
	case known >= 0 && (!isOnOwnFlow || !s.host.HasNeighbours()):
		a.Session = s.assets[known].Session
		a.PacketID = s.assets[known].PacketID
		a.Located = true

	case isOnOwnFlow:
		a.PacketID = packetID
		a.Located = true
	}
}

func (s *Service) addTimestamps(a mmt.Asset, now time.Time) {
	if !a.Located {
		s.locate(&a, false, 0)
	}

	if !a.Located || len(a.Timestamps) == 0 {
		return
	}

	f := s.flow(address{dst: a.Session.Dst, id: a.PacketID})
	if f == nil {
		return
	}

	for _, stamp := range a.Timestamps {
		f.clock.Stamp(stamp.MPU, stamp.Time, now)
	}

	for _, m := range f.open {
		f.tryFinish(m)
	}
}

// addPackageTable takes a complete table or a subset 0, which names a package and its assets.
func (s *Service) addPackageTable(t *mmt.Table, now time.Time) {
	l := s.packages[t.Package]
	if l == nil {
		if len(s.packages) >= maxPackages {
			clear(s.packages)
		}

		l = &mmtPackage{name: t.Package}
		s.packages[t.Package] = l
	}

	unseen := now.Sub(l.seen) > packageRetention
	if t.ID != mmt.TableComplete && l.complete && !unseen {
		return
	}

	changed := !slices.EqualFunc(l.assets, t.Assets, sameAsset)
	l.seen = now
	l.complete = t.ID == mmt.TableComplete
	if changed {
		l.assets = t.Assets
		l.further = nil
	}

	if (l == s.current && changed) || (l != s.current && s.takesOver(l, unseen, now)) {
		s.adopt(l)
	}
}

// takesOver decides whether a package is now the service's. Other services' packages,
// and its own next one, may be in the same session (A/331 Annex E).
func (s *Service) takesOver(l *mmtPackage, unseen bool, now time.Time) bool {
	vacant := s.current == nil || now.Sub(s.current.seen) > packageRetention
	switch {
	case l.name == s.usbd.Package && s.usbd.Package != "":
		return true
	case l.name == s.usbd.NextPackage && s.usbd.NextPackage != "":
		return vacant && s.current != nil
	default:
		return !s.host.HasNeighbours() && (vacant || (unseen && s.usbd.Package == ""))
	}
}

// addSubset adds the assets that the package's own table did not name or locate. It never replaces the list.
func (s *Service) addSubset(t *mmt.Table) {
	for _, a := range t.Assets {
		if !a.Located || !s.claims(a) {
			continue
		}

		current := s.current
		hasRoom := len(s.assets) < maxAssets && len(current.further) < maxAssets
		if hasRoom && s.assetFlow(a.Session.Dst, a.PacketID) == nil {
			current.further = append(current.further, a)
			s.adopt(current)
		}
	}
}

// claims reports whether an asset of a subset is the service's. A subset does not name its package, so where
// services share a session only the package's table or the USBD can tell.
func (s *Service) claims(a mmt.Asset) bool {
	if s.current == nil {
		return false
	}

	isListed := slices.ContainsFunc(s.current.assets, func(listed mmt.Asset) bool {
		return listed.ID == a.ID && !listed.Located
	})
	isComponent := slices.ContainsFunc(s.usbd.Components, func(c mmt.Component) bool {
		return strings.EqualFold(c.ID, a.ID)
	})
	isPlaced := slices.ContainsFunc(s.assets, func(own *asset) bool { return own.ID == a.ID })

	if s.host.HasNeighbours() {
		return !isPlaced && (isListed || (isComponent && !s.current.complete))
	}

	return isListed || !s.current.complete
}

// adopt makes a package the service's: its assets are received from now on, and the others are dropped.
func (s *Service) adopt(p *mmtPackage) {
	assets := s.assetsOf(p)
	for _, old := range s.assets {
		if !hasFlow(assets, old.flow) {
			old.flow.flush()
			old.flow.asset = nil
		}
	}

	for _, a := range assets {
		a.flow.asset = a
	}

	s.current = p
	s.assets = assets
	s.updatePeriod()
	s.host.Rerouted()
	s.host.Signaled()
}

// assetsOf gives each asset of a package its flow, and a track id that no other has.
func (s *Service) assetsOf(p *mmtPackage) (assets []*asset) {
	trackIDs := map[string]bool{}
	for _, listed := range slices.Concat(p.assets, p.further) {
		if !listed.Located {
			continue
		}

		f := s.flow(address{dst: listed.Session.Dst, id: listed.PacketID})
		if f == nil || len(assets) == maxAssets || hasFlow(assets, f) {
			continue
		}

		a := &asset{Asset: listed, trackID: fmt.Sprint(listed.PacketID), flow: f}
		if trackIDs[a.trackID] {
			a.trackID += fmt.Sprint("-", len(assets))
		}

		trackIDs[a.trackID] = true
		assets = append(assets, a)
	}

	return assets
}

func hasFlow(assets []*asset, f *flow) bool {
	return slices.ContainsFunc(assets, func(a *asset) bool { return a.flow == f })
}

// updatePeriod describes the Period that new MPUs belong to. Its id is made from the package and its
// assets, so that a change of either starts another.
func (s *Service) updatePeriod() {
	if s.current == nil {
		return
	}

	names := []string{s.current.name}
	period := &media.Period{AssetID: s.usbd.ContentID, EventStreams: s.eventStreams}
	byPreference := func(a, b *asset) int { return cmp.Compare(s.rank(a), s.rank(b)) }
	for _, a := range slices.SortedStableFunc(slices.Values(s.assets), byPreference) {
		if kind, known := kindOf(a.Type); known {
			period.Tracks = append(period.Tracks, media.TrackRef{ID: a.trackID, Kind: kind})
		}
	}

	for _, a := range s.assets {
		names = append(names, a.trackID+"="+a.ID)
	}

	period.ID = strings.Join(names, " ")
	s.period = period
	for _, a := range s.assets {
		for _, m := range a.flow.open {
			if m.period.ID == period.ID {
				m.period = period
			}
		}
	}
}
