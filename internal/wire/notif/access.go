package notif

import (
	"errors"
	"net/netip"

	"github.com/atsc3gw/atsc3gw/internal/wire/bits"
)

// AnyTSI stands for every session at an address.
const AnyTSI = -1

// Bootstrap is where the DefaultNotificationAccessDescriptor is sent (§7.1.1.2).
var Bootstrap = netip.MustParseAddrPort("224.0.23.14:9214")

// Channel is a FLUTE session, or an RTP stream if it has a ClockRate.
type Channel struct {
	Dst         netip.AddrPort
	TSI         int64
	ClockRate   uint32
	PayloadType uint8
	Control     netip.AddrPort // of RTCP
}

const (
	entryVersion      = 1
	broadcastDelivery = 1
	pushDelivery      = 2
	pollDelivery      = 3
)

// ParseAccess returns the IPv4 broadcast channels of a DefaultNotificationAccessDescriptor (§7.1.1.1).
func ParseAccess(data []byte) (channels []Channel, err error) {
	r := bits.NewReader(data)
	platform := int(r.U8())
	provider := int(r.U8())
	for i := range platform + provider {
		version := r.U8()
		method := r.U8()
		length := 0
		more := true
		for more && length <= len(data) {
			more = r.Flag()
			length = length<<7 | int(r.Bits(7))
		}

		before := r.Len()
		if version == entryVersion {
			if i >= platform {
				r.Skip(2)
			}

			channels = append(channels, readEntry(r, method)...)
		}

		// By Table 18 the length counts the method, which stands before it.
		r.Skip(max(length-1-(before-r.Len()), 0))
	}

	if r.Err() != nil {
		return nil, r.Wrap(errors.New("the access descriptor is shorter than its lengths say"))
	}

	return channels, nil
}

func readEntry(r *bits.Reader, method uint8) []Channel {
	switch {
	case method == pushDelivery, method == pollDelivery:
		r.Prefixed(16)
		r.Skip(4 * int(method-pushDelivery))
	case method != broadcastDelivery:
	case r.U8()&0x80 != 0: // IPv6
		r.Skip(16 + 16 + 4)
	default:
		r.Skip(4)
		group, _ := netip.AddrFromSlice(r.Bytes(4))
		return []Channel{{Dst: netip.AddrPortFrom(group, r.U16()), TSI: int64(r.U16())}}
	}

	return nil
}

// MarshalAccess writes a descriptor with one channel for the platform.
func MarshalAccess(src netip.Addr, c Channel) []byte {
	entry := new(bits.Writer).
		U8(0x7f).
		Append(src.AsSlice()).
		Append(c.Dst.Addr().AsSlice()).
		U16(c.Dst.Port()).
		U16(uint16(c.TSI)).
		Bytes()

	return append([]byte{1, 0, entryVersion, broadcastDelivery, byte(1 + len(entry))}, entry...)
}
