// Package route receives a service that is delivered by ROUTE (A/331 §7.1, Annex A).
package route

import (
	"cmp"
	"fmt"
	"net/netip"
	"reflect"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/wire/lct"
	"github.com/atsc3gw/atsc3gw/internal/wire/sls"
	"github.com/atsc3gw/atsc3gw/internal/wire/udp"
	"github.com/atsc3gw/atsc3gw/receive/internal/delivery"
)

const (
	maxChannels = 256
	// segmentRetention is how long stragglers of a whole segment are known for what they are.
	segmentRetention = 1500 * time.Millisecond
)

// Service is a plain struct: packets go in, segments and files go to its host.
type Service struct {
	host delivery.Host
	home udp.Session
	// channels starts with the one that carries the SLS.
	channels []*channel

	fragments  delivery.Fragments
	usbd       *sls.USBD
	apd        *sls.APD
	trustState delivery.TrustState
	segmenter  segmenter
	files      fileDeduplicator
}

// New returns a receiver for the service whose SLS is on TSI 0 of a session.
func New(host delivery.Host, home udp.Session) *Service {
	s := &Service{host: host, home: home, files: fileDeduplicator{host: host}, segmenter: newSegmenter(host)}
	signaling := s.newChannel(home, 0)
	signaling.signaling = true
	s.channels = []*channel{signaling}
	return s
}

// Sessions implements delivery.Protocol.
func (s *Service) Sessions() []udp.Session {
	var sessions []udp.Session
	for _, c := range s.channels {
		sessions = append(sessions, c.session)
	}

	return sessions
}

// Push implements delivery.Protocol.
func (s *Service) Push(d *udp.Datagram) bool {
	var p lct.Packet
	if err := p.Parse(d.Payload); err != nil {
		s.host.Fault(fault.BadPacket, err)
		return true
	}

	c := s.channel(d.Dst, p.TSI)
	if c != nil {
		c.push(&p, d.Time)
	}

	return c != nil
}

// Tick implements delivery.Protocol.
func (s *Service) Tick(now time.Time) {
	for _, fragment := range s.fragments.Due(now) {
		s.addFragment(fragment, now)
	}

	for _, c := range s.channels {
		c.expire(now)
	}

	// While a fragment waits for its time, the service needs to know which fragments the station still repeats.
	if len(s.fragments.Upcoming) > 0 {
		s.channels[0].objects.ForgetAll()
	}

	s.segmenter.expire(now)
	trustState := s.host.TrustState()
	if trustState != s.trustState || (s.files.contents != nil && now.Sub(s.files.since) > fileRetention) {
		s.trustState = trustState
		s.forgetFiles()
	}
}

// forgetFiles lets the carousel's next round through, for caches that have dropped something.
func (s *Service) forgetFiles() {
	s.files.contents = nil
	for _, c := range s.channels {
		if !c.isStreaming() && !c.signaling {
			c.objects.ForgetAll()
		}
	}
}

// Flush implements delivery.Protocol.
func (s *Service) Flush() {
	for _, c := range s.channels {
		c.tryRepairs(time.Time{}, true)
	}

	for _, c := range s.channels {
		c.flush()
	}

	s.segmenter.flush()
}

// Describe implements delivery.Protocol.
func (s *Service) Describe(out *media.Service) {
	out.Fragments = s.fragments.Current
	out.Upcoming = s.fragments.Upcoming
	out.Stage = s.stage()
	out.Inactive = s.usbd != nil && s.usbd.Inactive
	if s.usbd != nil && len(s.usbd.Names) > 0 {
		out.Name = cmp.Or(out.Name, s.usbd.Names[0])
	}

	for _, c := range s.channels {
		out.Flows = append(out.Flows, c.stats)
	}
}

func (s *Service) stage() media.Stage {
	streaming := slices.ContainsFunc(s.channels, (*channel).isStreaming)
	switch {
	case len(s.fragments.Current) == 0:
		return media.StageUnsignaled
	case s.segmenter.mpd == nil && streaming:
		return media.StageUndescribed
	case s.segmenter.mpd == nil:
		return media.StageNoMedia
	case !streaming && s.usbd != nil && len(s.usbd.Unicast) > 0 && len(s.usbd.Broadcast) == 0:
		return media.StageBroadband
	case len(s.channels) == 1 && s.host.NeedsBroadband():
		return media.StageBroadband // such a service needs neither a USBD nor an S-TSID (§8.2.1.2.2)
	}

	return media.StageDescribed
}

// applySTSID keeps the channels that go on, with what they have received so far, and drops the others.
func (s *Service) applySTSID(stsid *sls.STSID) {
	channels := s.channelsOf(stsid)
	for _, c := range s.channels {
		if !slices.Contains(channels, c) {
			c.flush()
		}
	}

	if !slices.Equal(channels, s.channels) {
		s.channels = channels
		s.host.Rerouted()
	}

	s.segmenter.setChannels(channels)

	hasRepair := slices.ContainsFunc(channels, func(c *channel) bool { return c.repair != nil })
	for _, c := range channels {
		// Segments are not repeated, and only a super-object needs them again.
		c.objects.LargeRetention = 0
		if c.isStreaming() && !hasRepair {
			c.objects.LargeRetention = segmentRetention
		}

		if c.flow != nil && c.flow.EFDT != nil {
			c.setEFDT(c.flow.EFDT)
		}
	}
}

// channelsOf returns the SLS channel and those that an S-TSID lists, each once and described anew.
func (s *Service) channelsOf(stsid *sls.STSID) []*channel {
	channels := []*channel{s.channels[0]}
	for _, described := range stsid.Channels {
		session := s.sessionOf(&described)
		if findChannel(channels, session.Dst, described.TSI) != nil {
			continue
		}

		if len(channels) == maxChannels {
			s.host.Fault(fault.OverLimit, fmt.Errorf("the S-TSID names more than %d channels", maxChannels))
			break
		}

		c := s.channel(session.Dst, described.TSI)
		if c == nil {
			c = s.newChannel(session, described.TSI)
		}

		c.describe(&described)
		channels = append(channels, c)
	}

	return channels
}

// sessionOf fills in the addresses that an RS element leaves to the session of the SLS (§7.1.4).
func (s *Service) sessionOf(described *sls.Channel) udp.Session {
	group := cmp.Or(described.Dst, s.home.Dst.Addr())
	port := cmp.Or(described.Port, s.home.Dst.Port())

	return udp.Session{Src: cmp.Or(described.Src, s.home.Src), Dst: netip.AddrPortFrom(group, port)}
}

// describe gives a channel its entry of the S-TSID. If its kind or its repair flow has changed, what it
// was receiving is flushed.
func (c *channel) describe(described *sls.Channel) {
	flow := described.Source
	if flow == nil && described.Repair != nil && len(described.Repair.Protected) == 0 {
		flow = new(sls.SourceFlow) // its objects come as repair symbols only
	}

	if (c.flow == nil) != (flow == nil) || !reflect.DeepEqual(c.repair, described.Repair) {
		c.flush()
	}

	if flow == nil {
		c.service.segmenter.forget(c)
	}

	c.flow = flow
	c.repair = described.Repair
}

// channel returns the channel with a destination and a TSI, or nil.
func (s *Service) channel(dst netip.AddrPort, tsi uint32) *channel {
	return findChannel(s.channels, dst, tsi)
}

// findChannel searches, because a service has too few channels for a map to be faster.
func findChannel(channels []*channel, dst netip.AddrPort, tsi uint32) *channel {
	for _, c := range channels {
		if c.tsi == tsi && c.session.Dst == dst {
			return c
		}
	}

	return nil
}
