// Package multicast receives and sends the datagrams of many groups on one interface.
package multicast

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/wire/udp"
)

const maxGroups = 512

// Listener has a socket for each group and port. That tells destinations apart
// for free, and stays below the kernel's limit of groups on one socket.
type Listener struct {
	device  *net.Interface
	wanted  []netip.AddrPort
	sockets []socket
	reader  reader
	// busy is true if the last read found some datagrams, but few enough that it pays to wait for more.
	busy bool
}

type socket struct {
	group netip.AddrPort
	fd    int
	drops uint32 // as last read
}

// Listen returns a listener that has joined no group yet.
func Listen(name string) (*Listener, error) {
	device, err := net.InterfaceByName(name)
	if err != nil {
		return nil, fmt.Errorf("interface %s is gone", name)
	}

	return &Listener{device: device}, nil
}

// Check returns an error if the interface has gone or was made anew.
func (l *Listener) Check() error {
	device, err := net.InterfaceByName(l.device.Name)
	if err != nil || device.Index != l.device.Index {
		return fmt.Errorf("interface %s is gone", l.device.Name)
	}

	return nil
}

// Join joins some groups and leaves all others. With retry, groups whose join has failed are tried again.
func (l *Listener) Join(groups []netip.AddrPort, retry bool) (err error) {
	if !retry && slices.Equal(groups, l.wanted) {
		return nil
	}

	l.wanted = groups
	l.sockets = slices.DeleteFunc(l.sockets, func(s socket) bool {
		dropped := !slices.Contains(groups, s.group)
		if dropped {
			s.close()
		}

		return dropped
	})

	for _, group := range groups {
		if !slices.ContainsFunc(l.sockets, func(s socket) bool { return s.group == group }) {
			if joinErr := l.join(group); joinErr != nil {
				err = fmt.Errorf("%v: %w", group, joinErr)
			}
		}
	}

	return err
}

func (l *Listener) join(group netip.AddrPort) error {
	// Signaling must not make us listen on one of this machine's own addresses.
	if !group.Addr().Is4() || !group.Addr().IsMulticast() {
		return errors.New("not an IPv4 multicast address")
	}

	if len(l.sockets) == maxGroups {
		return fmt.Errorf("over the limit of %d groups", maxGroups)
	}

	s, err := openSocket(l.device, group)
	if err == nil {
		l.sockets = append(l.sockets, s)
	}

	return err
}

// Read waits up to timeout for datagrams, and hands over every datagram that has arrived. In a steady stream, Read
// first lets datagrams gather.
func (l *Listener) Read(c clock.Clock, timeout, gather time.Duration, take func(*udp.Datagram)) error {
	if !l.busy {
		gather = 0
	}

	most, err := l.reader.read(l.sockets, c, timeout, gather, take)
	l.busy = most > 0 && most < batchSize
	return err
}

// TakeDrops returns how many datagrams the kernel has dropped since it was last called.
func (l *Listener) TakeDrops() (count int64) {
	for i := range l.sockets {
		s := &l.sockets[i]
		total := s.totalDrops()
		count += int64(total - s.drops)
		s.drops = total
	}

	return count
}

// Close leaves all groups.
func (l *Listener) Close() { _ = l.Join(nil, true) }
