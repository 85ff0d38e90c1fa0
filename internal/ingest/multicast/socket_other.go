//go:build !linux

package multicast

import (
	"errors"
	"net"
	"net/netip"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/wire/udp"
)

const batchSize = 1

var errLinuxOnly = errors.New("receiving multicast needs Linux")

type reader struct{}

func openSocket(*net.Interface, netip.AddrPort) (socket, error) { return socket{}, errLinuxOnly }

func (socket) close()             {}
func (socket) totalDrops() uint32 { return 0 }

func (*reader) read([]socket, clock.Clock, time.Duration, time.Duration, func(*udp.Datagram)) (int, error) {
	return 0, errLinuxOnly
}
