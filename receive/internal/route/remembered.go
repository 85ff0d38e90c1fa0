package route

import (
	"net/netip"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/wire/mpd"
	"github.com/atsc3gw/atsc3gw/internal/wire/sls"
)

// Remembered is what it takes to play a service's segments before its carousel has come round. Its JSON is stored.
type Remembered struct {
	STSID []byte           `json:"stsid"`
	MPD   []byte           `json:"mpd"`
	Inits []rememberedInit `json:"inits"`
}

// rememberedInit is the latest init segment of an LCT channel.
type rememberedInit struct {
	Dst  netip.AddrPort `json:"dst"`
	TSI  uint32         `json:"tsi"`
	Name string         `json:"name"`
	Data []byte         `json:"data"`
}

// Size returns how many bytes it holds.
func (m *Remembered) Size() int {
	size := len(m.STSID) + len(m.MPD)
	for _, init := range m.Inits {
		size += len(init.Name) + len(init.Data)
	}

	return size
}

// Remember returns what the station has sent, or nil if that is not enough to play anything.
func (s *Service) Remember() *Remembered {
	stsid, hasSTSID := s.fragments.Get(sls.KindSTSID)
	manifest, hasMPD := s.fragments.Get(sls.KindMPD)
	if !hasSTSID || !hasMPD {
		return nil
	}

	m := &Remembered{STSID: stsid.Data, MPD: manifest.Data}
	for _, c := range s.channels {
		if n := len(c.track.inits); n > 0 {
			init := c.track.inits[n-1]
			m.Inits = append(m.Inits, rememberedInit{Dst: c.session.Dst, TSI: c.tsi, Name: init.Name, Data: init.Data})
		}
	}

	return m
}

// Recall lets a new service take its segments by an earlier reception's signaling, until the station's own comes.
// Nothing else is taken from it: old events must not fire, and old names must not be given to files.
func (s *Service) Recall(m *Remembered) {
	stsid, stsidErr := sls.ParseSTSID(m.STSID)
	manifest, mpdErr := mpd.Parse(m.MPD)
	if stsidErr != nil || mpdErr != nil {
		return
	}

	stsid.Channels = slices.DeleteFunc(stsid.Channels, func(c sls.Channel) bool { return !isStreaming(c.Source) })
	s.applySTSID(stsid)

	for i := range manifest.Periods {
		manifest.Periods[i].EventStreams = nil
	}

	s.segmenter.setMPD(manifest, m.MPD, time.Time{})

	for _, remembered := range m.Inits {
		c := s.channel(remembered.Dst, remembered.TSI)
		init, err := media.ParseInit(remembered.Data)
		if c == nil || err != nil {
			continue
		}

		init.Name = remembered.Name
		c.track.inits = []*media.Init{init}
		c.track.namedInit = init
		c.track.recalledInit = init
	}
}
