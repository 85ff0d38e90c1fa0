package multicast

import (
	"errors"
	"fmt"
	"net"

	"golang.org/x/net/ipv4"

	"github.com/atsc3gw/atsc3gw/internal/wire/udp"
)

// Sender sends to groups on one interface, and no further than its link.
type Sender struct{ conn *net.UDPConn }

// Dial returns a Sender for the named interface.
func Dial(name string) (*Sender, error) {
	device, err := net.InterfaceByName(name)
	if err != nil {
		return nil, fmt.Errorf("no network interface is named %q", name)
	}

	conn, err := net.ListenUDP("udp4", nil)
	if err != nil {
		return nil, err
	}

	options := ipv4.NewPacketConn(conn)
	if err := errors.Join(
		options.SetMulticastInterface(device),
		options.SetMulticastTTL(1),
		options.SetMulticastLoopback(true),
	); err != nil {
		return nil, errors.Join(err, conn.Close())
	}

	return &Sender{conn}, nil
}

// Send skips a datagram that is not multicast: a capture's other traffic is not ours to repeat.
func (s *Sender) Send(d *udp.Datagram) error {
	if !d.Dst.Addr().IsMulticast() {
		return nil
	}

	_, err := s.conn.WriteToUDPAddrPort(d.Payload, d.Dst)
	return err
}

// Close frees the socket.
func (s *Sender) Close() error { return s.conn.Close() }
