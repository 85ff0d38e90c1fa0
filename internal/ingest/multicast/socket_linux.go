package multicast

import (
	"errors"
	"net"
	"net/netip"
	"os"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/wire/udp"
)

const (
	batchSize     = 32
	maxDatagram   = 1 << 16
	receiveBuffer = 4 << 20
	// maxBatches keeps one flooded socket from starving the others.
	maxBatches = 8
)

func openSocket(device *net.Interface, group netip.AddrPort) (socket, error) {
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return socket{}, os.NewSyscallError("socket", err)
	}

	s := socket{group: group, fd: fd}
	// Only root may go past net.core.rmem_max; the others get what that allows.
	if unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, receiveBuffer) != nil {
		_ = unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUF, receiveBuffer)
	}

	membership := &unix.IPMreqn{Multiaddr: group.Addr().As4(), Ifindex: int32(device.Index)}
	if err := errors.Join(
		unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_REUSEADDR, 1),
		// Otherwise the same group, joined on another interface, arrives here too.
		unix.SetsockoptInt(fd, unix.IPPROTO_IP, unix.IP_MULTICAST_ALL, 0),
		os.NewSyscallError("bind", unix.Bind(fd, &unix.SockaddrInet4{
			Addr: group.Addr().As4(),
			Port: int(group.Port()),
		})),
		os.NewSyscallError("join", unix.SetsockoptIPMreqn(fd, unix.IPPROTO_IP, unix.IP_ADD_MEMBERSHIP, membership)),
	); err != nil {
		s.close()
		return socket{}, err
	}

	return s, nil
}

func (s socket) close() { _ = unix.Close(s.fd) }

func (s socket) totalDrops() uint32 {
	var info [unix.SK_MEMINFO_VARS]uint32
	size := uint32(unsafe.Sizeof(info))
	// An old kernel leaves it 0.
	_, _, _ = unix.Syscall6(unix.SYS_GETSOCKOPT, uintptr(s.fd), unix.SOL_SOCKET, unix.SO_MEMINFO,
		uintptr(unsafe.Pointer(&info)), uintptr(unsafe.Pointer(&size)), 0)
	return info[unix.SK_MEMINFO_DROPS]
}

// reader calls recvmmsg itself, because the libraries that wrap it allocate an
// address for every datagram.
type reader struct {
	polled   []unix.PollFd
	headers  [batchSize]messageHeader
	vectors  [batchSize]unix.Iovec
	sources  [batchSize]unix.RawSockaddrInet4
	buffer   []byte
	datagram udp.Datagram
}

// messageHeader is struct mmsghdr.
type messageHeader struct {
	unix.Msghdr
	length uint32
}

// read waits for datagrams, hands over those of all sockets, and returns the most that any one socket
// had.
func (r *reader) read(
	sockets []socket,
	c clock.Clock,
	timeout, gather time.Duration,
	take func(*udp.Datagram),
) (most int, err error) {
	if gather > 0 {
		pause := unix.NsecToTimespec(gather.Nanoseconds())
		_ = unix.Nanosleep(&pause, nil) // an interrupted pause is only shorter
	}

	r.polled = r.polled[:0]
	for _, s := range sockets {
		r.polled = append(r.polled, unix.PollFd{Fd: int32(s.fd), Events: unix.POLLIN})
	}

	if _, err := unix.Poll(r.polled, int(timeout.Milliseconds())); err != nil && !errors.Is(err, unix.EINTR) {
		return 0, os.NewSyscallError("poll", err)
	}

	r.datagram.Time = c.Now()
	for i, s := range sockets {
		total := 0
		more := r.polled[i].Revents != 0
		for more && total < maxBatches*batchSize {
			count := r.receive(s, take)
			total += count
			more = count == batchSize
		}

		most = max(most, total)
	}

	return most, nil
}

// receive hands over one batch of a socket's datagrams, and returns their number.
func (r *reader) receive(s socket, take func(*udp.Datagram)) int {
	if r.buffer == nil {
		r.prepare()
	}

	count, _, errno := unix.RawSyscall6(unix.SYS_RECVMMSG, uintptr(s.fd), uintptr(unsafe.Pointer(&r.headers[0])),
		batchSize, 0, 0, 0)
	if errno != 0 {
		return 0
	}

	for i := range int(count) {
		r.datagram.Src = netip.AddrFrom4(r.sources[i].Addr)
		r.datagram.Dst = s.group
		r.datagram.Payload = r.buffer[i*maxDatagram:][:r.headers[i].length]
		take(&r.datagram)
	}

	return int(count)
}

func (r *reader) prepare() {
	r.buffer = make([]byte, batchSize*maxDatagram)
	for i := range r.headers {
		r.vectors[i].Base = &r.buffer[i*maxDatagram]
		r.vectors[i].SetLen(maxDatagram)
		header := &r.headers[i]
		header.Name = (*byte)(unsafe.Pointer(&r.sources[i]))
		header.Namelen = unix.SizeofSockaddrInet4
		header.Iov = &r.vectors[i]
		header.SetIovlen(1)
	}
}
