package mmt

import (
	"fmt"
	"net/netip"
	"strings"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/wire/bits"
	"github.com/atsc3gw/atsc3gw/internal/wire/ntp"
	"github.com/atsc3gw/atsc3gw/internal/wire/udp"
)

// The ids of MP tables. The ids in between are further subsets.
const (
	TableSubsetZero = 0x11
	TableComplete   = 0x20
)

const (
	tagTimestamp = 0x0001
	// Above this tag, a descriptor's length field is of a width that we do not know.
	lastShortTag = 0x3fff
)

// Table is an MP table or a subset of one.
type Table struct {
	ID      uint8
	Version uint8
	Package string // only if ListsPackage
	Assets  []Asset
}

// Asset is one entry of an MP table.
type Asset struct {
	ID      string
	Type    string // a four-character code
	Default bool
	// Located says that it is sent in MMTP over IPv4. A zero Session is the table's own.
	Located bool
	// IsUnlocated says that the table gives no location for it at all, not even one that cannot be received.
	IsUnlocated bool
	Session     udp.Session
	PacketID    uint16
	Timestamps  []Timestamp
}

// Timestamp is the presentation time of an MPU's earliest sample (A/331 §8.1.2.3).
type Timestamp struct {
	MPU  uint32
	Time time.Time
}

func isMPTable(id uint16) bool { return id >= TableSubsetZero && id <= TableComplete }

// ListsPackage reports whether the table names a package and its assets.
func (t *Table) ListsPackage() bool { return t.ID == TableSubsetZero || t.ID == TableComplete }

func parseTables(r *bits.Reader, limit int) (tables []Table, err error) {
	for ; limit > 0 && r.Len() >= 4; limit-- {
		t := Table{ID: r.U8(), Version: r.U8()}
		body := r.Prefixed(16)
		if r.Err() == nil && isMPTable(uint16(t.ID)) {
			if err := t.parse(bits.NewReader(body)); err != nil {
				return tables, fmt.Errorf("MP table: %w", err)
			}

			tables = append(tables, t)
		}
	}

	return tables, r.Err()
}

func (t *Table) parse(r *bits.Reader) error {
	r.Skip(1)
	if t.ListsPackage() {
		t.Package = string(r.Prefixed(8))
		r.Prefixed(16)
	}

	for range r.U8() {
		a := Asset{ID: readIdentifier(r), Type: string(r.Bytes(4))}
		r.Bits(6)
		a.Default = !r.Flag() // A/331 §7.2
		if hasClock := r.Flag(); hasClock {
			r.Skip(1)
			if r.U8()&1 != 0 {
				r.Skip(4) // a timescale that the MPUs overrule
			}
		}

		locations := r.U8()
		for range locations {
			if err := a.readLocation(r); err != nil {
				return err
			}
		}

		a.IsUnlocated = locations == 0
		a.readDescriptors(bits.NewReader(r.Prefixed(16)))
		t.Assets = append(t.Assets, a)
	}

	return r.Err()
}

func readIdentifier(r *bits.Reader) string {
	const (
		assetID = 0
		urlList = 1
	)

	switch r.U8() {
	case assetID:
		r.Skip(4)
		return AssetID(r.Prefixed(32))
	case urlList:
		var last []byte
		for count := r.U16(); count > 0 && r.Err() == nil; count-- {
			last = r.Prefixed(16)
		}
		return string(last)

	default:
		return string(r.Prefixed(16))
	}
}

// AssetID returns an id as text. A raw UUID gets the form that the USBD gives it.
func AssetID(id []byte) string {
	if len(id) == 16 && strings.ContainsFunc(string(id), func(r rune) bool { return r <= '"' || r > '~' }) {
		return formatUUID(id)
	}

	return string(id)
}

func formatUUID(b []byte) string {
	if len(b) != 16 {
		return ""
	}

	return fmt.Sprintf("%x-%x-%x-%x-%x", b[:4], b[4:6], b[6:8], b[8:10], b[10:])
}

// otherLocations holds the size of each kind of location that we cannot receive.
var otherLocations = map[uint8]int{0x02: 36, 0x03: 6, 0x04: 36, 0x07: 0, 0x08: 2, 0x09: 4, 0x0a: 14, 0x0b: 38, 0x0c: 12}

// The types of location that are not simply skipped.
const (
	sameSession     = 0x00
	otherSession    = 0x01
	urlLocation     = 0x05
	privateLocation = 0x06
)

func (a *Asset) readLocation(r *bits.Reader) error {
	var session udp.Session
	switch kind := r.U8(); kind {
	case otherSession:
		session.Src = readAddr(r)
		session.Dst = netip.AddrPortFrom(readAddr(r), r.U16())
		fallthrough

	case sameSession:
		id := r.U16()
		if !a.Located {
			a.Located = true
			a.Session = session
			a.PacketID = id
		}

	case urlLocation:
		r.Prefixed(8)
	case privateLocation:
		r.Prefixed(16)
	default:
		size, known := otherLocations[kind]
		if !known {
			return fmt.Errorf("unknown location type %#02x", kind)
		}
		r.Skip(size)
	}

	return nil
}

func readAddr(r *bits.Reader) netip.Addr {
	addr, _ := netip.AddrFromSlice(r.Bytes(4))
	return addr
}

func (a *Asset) readDescriptors(r *bits.Reader) {
	for r.Len() >= 3 {
		tag := r.U16()
		if tag > lastShortTag {
			return
		}

		body := bits.NewReader(r.Prefixed(8))
		for tag == tagTimestamp && body.Len() >= 12 {
			a.Timestamps = append(a.Timestamps, Timestamp{MPU: body.U32(), Time: ntp.FromTimestamp(body.U64())})
		}
	}
}

func (a *Asset) writeLocations(w *bits.Writer) {
	switch {
	case a.IsUnlocated:
		w.U8(0)
	case a.Session.Dst.IsValid():
		w.U8(1).U8(otherSession).Append(a.Session.Src.AsSlice()).Append(a.Session.Dst.Addr().AsSlice())
		w.U16(a.Session.Dst.Port()).U16(a.PacketID)
	default:
		w.U8(1).U8(sameSession).U16(a.PacketID)
	}
}

// Marshal writes the table as an MPT message.
func (t *Table) Marshal() []byte {
	const (
		independent = 0xfe
		textID      = 1
	)

	w := new(bits.Writer).U8(independent)
	if t.ListsPackage() {
		w.Prefixed(8, []byte(t.Package)).U16(0)
	}

	w.U8(uint8(len(t.Assets)))
	for _, a := range t.Assets {
		w.U8(0).
			U32(textID).
			Prefixed(32, []byte(a.ID)).
			Append([]byte(a.Type)).
			Bits(6, 0x3f).
			Flag(!a.Default).
			Flag(false)

		a.writeLocations(w)

		descriptors := new(bits.Writer)
		for _, stamp := range a.Timestamps {
			descriptors.U16(tagTimestamp).U8(12).U32(stamp.MPU).U64(ntp.Timestamp(stamp.Time))
		}

		w.Prefixed(16, descriptors.Bytes())
	}

	return marshalMessage(uint16(t.ID), t.Version,
		new(bits.Writer).U8(t.ID).U8(t.Version).Prefixed(16, w.Bytes()).Bytes())
}
