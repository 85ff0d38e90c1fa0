// Package lls reads and writes Low Level Signaling (A/331 §6).
package lls

import (
	"errors"
	"fmt"
	"net/netip"

	"github.com/atsc3gw/atsc3gw/internal/wire/bits"
	"github.com/atsc3gw/atsc3gw/internal/wire/gz"
	"github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"
)

// Address is where all LLS is sent (§6.1).
var Address = netip.MustParseAddrPort("224.0.23.60:4937")

// TableID is LLS_table_id.
type TableID uint8

// The tables of Table 6.1 and of the code point registry.
const (
	TableSLT         TableID = 0x01
	TableRRT         TableID = 0x02
	TableSystemTime  TableID = 0x03
	TableAEAT        TableID = 0x04
	TableOnscreen    TableID = 0x05
	TableCDT         TableID = 0x06
	TableSigned      TableID = 0xfe
	TableUserDefined TableID = 0xff
)

var tableNames = map[TableID]string{
	TableSLT:         "SLT",
	TableRRT:         "RRT",
	TableSystemTime:  "SystemTime",
	TableAEAT:        "AEAT",
	TableOnscreen:    "OnscreenMessageNotification",
	TableCDT:         "CDT",
	TableUserDefined: "UserDefined",
}

func (id TableID) String() string {
	if name, ok := tableNames[id]; ok {
		return name
	}

	return fmt.Sprintf("table%d", uint8(id))
}

// Table is one table, still compressed.
type Table struct {
	ID      TableID
	Version uint8
	Payload []byte
}

// XML returns the table's document.
func (t Table) XML() ([]byte, error) { return gz.Inflate(t.Payload, xmldoc.MaxSize) }

// Packet is the content of one LLS datagram: a table, or the tables inside a
// SignedMultiTable (§6.7).
type Packet struct {
	Group      uint8
	GroupCount int
	Tables     []Table
	// Signature is the CMS over Signed, if the packet is signed.
	Signed, Signature []byte
}

// Parse reads a datagram without copying it.
func Parse(b []byte) (Packet, error) {
	r := bits.NewReader(b)
	id := TableID(r.U8())
	p := Packet{Group: r.U8(), GroupCount: int(r.U8()) + 1}
	version := r.U8()
	if id == TableSigned {
		for range r.U8() {
			p.Tables = append(p.Tables, Table{ID: TableID(r.U8()), Version: r.U8(), Payload: r.Prefixed(16)})
		}

		const headerSize = 4
		p.Signed = b[min(headerSize, len(b)-r.Len()) : len(b)-r.Len()]
		p.Signature = r.Prefixed(16)
	} else {
		p.Tables = []Table{{ID: id, Version: version, Payload: r.Rest()}}
	}

	if r.Err() != nil {
		return Packet{}, r.Wrap(errors.New("LLS table is shorter than its lengths say"))
	}

	return p, nil
}

// Marshal writes the packet: as a SignedMultiTable if it has a signature, and
// as its first table if not.
func (p Packet) Marshal() []byte {
	header := func(id TableID) *bits.Writer {
		return new(bits.Writer).U8(uint8(id)).U8(p.Group).U8(uint8(max(p.GroupCount, 1) - 1)).U8(p.Tables[0].Version)
	}
	if p.Signature == nil {
		return header(p.Tables[0].ID).Append(p.Tables[0].Payload).Bytes()
	}

	w := header(TableSigned).U8(uint8(len(p.Tables)))
	for _, t := range p.Tables {
		w.U8(uint8(t.ID)).U8(t.Version).Prefixed(16, t.Payload)
	}

	return w.Prefixed(16, p.Signature).Bytes()
}

func namespace(schema string) string {
	return "tag:atsc.org,2016:XMLSchemas/ATSC3/Delivery/" + schema + "/1.0/"
}
