// Package discovery announces the gateway on the home network, by mDNS, SSDP and as an HDHomeRun.
package discovery

import (
	"context"
	"log/slog"
	"net"
	"net/netip"
	"slices"
	"sync"
	"time"

	"golang.org/x/net/ipv4"

	"github.com/atsc3gw/atsc3gw/internal/base/clock"
)

const (
	stepInterval = 250 * time.Millisecond
	// linkInterval is how often addresses are looked at.
	linkInterval = 2 * time.Second
	maxPacket    = 9000
	// maxAnswers bounds the packets that queries can draw in one step.
	maxAnswers = 64
)

// Config says what to announce.
type Config struct {
	Clock    clock.Clock
	Log      *slog.Logger
	Listen   netip.AddrPort
	UUID     string
	DeviceID uint32
	// Skip names interfaces that lead to a tuner.
	Skip []string
}

// packet is a datagram on a link. One to send with a zero peer goes to the group.
type packet struct {
	link link
	peer netip.AddrPort
	data []byte
	// isMulticast is true for one that has arrived by the group's address.
	isMulticast bool
	// delay is how long an answer waits before it is sent.
	delay time.Duration
}

// protocol is one way of being found. It has no socket: packets and time go in, and packets come out.
type protocol interface {
	// setLinks takes the links after each change, and returns the goodbyes for the links that have gone. At shutdown
	// the list of links is empty.
	setLinks(links []link, now time.Time) []packet
	// step returns the announcements that are due.
	step(now time.Time) []packet
	// answer returns the replies to a packet.
	answer(p packet, now time.Time) []packet
	// isBusy reports whether step wants to be called again soon.
	isBusy() bool
}

// Run announces until ctx ends, and then says goodbye.
func Run(ctx context.Context, config Config) {
	var running sync.WaitGroup
	for group, p := range map[netip.AddrPort]protocol{
		mdnsGroup:        newMDNS(&config),
		ssdpGroup:        &ssdp{config: &config},
		emulationAddress: hdhomerunResponder{&config},
	} {
		running.Go(func() {
			if err := serve(ctx, &config, group, p); err != nil {
				config.Log.Warn("cannot announce the gateway; open it by its address", "port", group.Port(), "error",
					err)
			}
		})
	}

	running.Wait()
}

type endpoint struct {
	conn  *ipv4.PacketConn
	group *net.UDPAddr
	links []link
}

type arrival struct {
	index int
	packet
}

// serve runs one protocol on its group's port until ctx ends.
func serve(ctx context.Context, config *Config, group netip.AddrPort, p protocol) error {
	conn, err := (&net.ListenConfig{Control: sharePort}).ListenPacket(ctx, "udp4", group.String())
	if err != nil {
		return err
	}

	var reading sync.WaitGroup
	defer reading.Wait()
	defer conn.Close()

	e := &endpoint{conn: ipv4.NewPacketConn(conn), group: net.UDPAddrFromAddrPort(group)}
	if err := e.conn.SetControlMessage(ipv4.FlagInterface|ipv4.FlagDst, true); err != nil {
		return err
	}

	_ = e.conn.SetMulticastTTL(255)
	_ = e.conn.SetTTL(255) // RFC 6762 §11; it works without, too
	arrivals := make(chan arrival)
	reading.Go(func() { e.read(ctx, arrivals) })

	timer := config.Clock.After(0)
	budget := maxAnswers
	var answers outbox
	for {
		select {
		case <-answers.alarm(config.Clock):
			e.send(answers.exchange(nil, config.Clock.Now()))
		case <-ctx.Done():
			e.send(p.setLinks(nil, config.Clock.Now()))
			return nil
		case now := <-timer:
			if links := config.homeLinks(); !slices.EqualFunc(links, e.links, link.equal) {
				e.join(links)
				e.send(p.setLinks(links, now))
			}
			e.send(p.step(now))
			timer = config.Clock.After(linkInterval)
			budget = maxAnswers
			if p.isBusy() {
				timer = config.Clock.After(stepInterval)
			}

		case a := <-arrivals:
			at := slices.IndexFunc(e.links, func(l link) bool { return l.index == a.index })
			if at >= 0 && budget > 0 {
				a.link = e.links[at]
				replies := p.answer(a.packet, config.Clock.Now())
				budget -= len(replies)
				e.send(answers.exchange(replies, config.Clock.Now()))
			}
		}
	}
}

func (e *endpoint) read(ctx context.Context, arrivals chan<- arrival) {
	buffer := make([]byte, maxPacket)
	for {
		n, control, peer, err := e.conn.ReadFrom(buffer)
		if err != nil {
			return
		}

		if control != nil {
			select {
			case arrivals <- arrival{
				index: control.IfIndex,
				packet: packet{
					peer:        peer.(*net.UDPAddr).AddrPort(),
					data:        slices.Clone(buffer[:n]),
					isMulticast: control.Dst.Equal(e.group.IP),
				},
			}:

			case <-ctx.Done():
			}
		}
	}
}

func (e *endpoint) join(links []link) {
	for _, l := range links {
		// It fails where we have joined already.
		_ = e.conn.JoinGroup(&net.Interface{Index: l.index, Name: l.name}, e.group)
	}

	e.links = links
}

func (e *endpoint) send(packets []packet) {
	for _, p := range packets {
		to := e.group
		if p.peer.IsValid() {
			to = net.UDPAddrFromAddrPort(p.peer)
		}

		_, _ = e.conn.WriteTo(p.data, &ipv4.ControlMessage{IfIndex: p.link.index}, to) // a link may have just gone
	}
}
