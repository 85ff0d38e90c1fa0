package receive

import (
	"bytes"
	"cmp"
	"fmt"
	"hash/maphash"
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/signature"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
	"github.com/atsc3gw/atsc3gw/internal/wire/udp"
)

const (
	maxTables   = 512
	maxServices = 512
	// realSignalingSize is more than a real table has, or all of a real service's signaling.
	realSignalingSize = 128 << 10
	// sltRetention is how long an SLT outlives its last repeat while others arrive.
	// When none does, the signal is gone and the channel list stays.
	sltRetention = 20 * time.Second
)

// tableKey names an LLS table. SLTs are told apart by their bsid too, because several stations on one
// network all use group 0.
type tableKey struct {
	group uint8
	id    lls.TableID
	bsid  uint16
}

func (k tableKey) compare(other tableKey) int {
	return cmp.Or(cmp.Compare(k.group, other.group), cmp.Compare(k.bsid, other.bsid))
}

type heldTable struct {
	id      lls.TableID
	payload []byte
	// twin is another payload that inflates to the same document, as an unsigned copy's may.
	twin    []byte
	sum     uint64 // of the document
	size    int    // likewise
	version uint8
	// seen is when the table last came, and seenSigned when the table last came with a signature.
	seen, seenSigned time.Time
	slt              *lls.SLT
	proof            *signature.Proof
	from             netip.Addr
	// An AEAT keeps its document, and when OnAlertTable was last told of it.
	document []byte
	reported time.Time
}

func (r *Receiver) addLLS(d *udp.Datagram) {
	packet, err := lls.Parse(d.Payload)
	if err != nil {
		r.faults.Add("", fault.BadTable, err)
	}

	for _, table := range packet.Tables {
		if err := r.addTable(&packet, table, d.Time); err != nil {
			r.faults.Add("", fault.BadTable, fmt.Errorf("%v: %w", table.ID, err))
		}

		held := r.findTable(packet.Group, table.ID, hasPayload(table))
		if held != nil {
			held.from = d.Src
		}

		if held != nil && table.ID == lls.TableAEAT {
			r.noteAlertTable(packet.Group, held, d.Src)
		}

		if table.ID == lls.TableSLT {
			r.expireSLTs(d.Time)
		}
	}
}

// addTable takes an LLS table unless it is a repeat. It compares the bytes, because an unchanged version
// does not prove that the table is unchanged.
func (r *Receiver) addTable(packet *lls.Packet, table lls.Table, now time.Time) error {
	if held := r.findTable(packet.Group, table.ID, hasPayload(table)); held != nil {
		held.renew(packet, now)
		return nil
	}

	document, err := table.XML()
	if err != nil {
		return err
	}

	sum := maphash.Bytes(hashSeed, document)
	if held := r.findTable(packet.Group, table.ID, func(held *heldTable) bool { return held.sum == sum }); held != nil {
		held.twin = bytes.Clone(table.Payload)
		held.renew(packet, now)

		return nil
	}

	return r.addNewTable(packet, table, document, now)
}

func hasPayload(table lls.Table) func(*heldTable) bool {
	return func(held *heldTable) bool {
		return bytes.Equal(held.payload, table.Payload) || (held.twin != nil && bytes.Equal(held.twin, table.Payload))
	}
}

func (r *Receiver) findTable(group uint8, id lls.TableID, match func(*heldTable) bool) *heldTable {
	for key, held := range r.tables {
		if key.group == group && key.id == id && match(held) {
			return held
		}
	}

	return nil
}

// renew notes that a table has come again. A CDT carries its signature within itself.
func (held *heldTable) renew(packet *lls.Packet, now time.Time) {
	held.seen = now
	if packet.Signature != nil && held.id != lls.TableCDT {
		held.seenSigned = now
		held.proof = held.proof.Renew(packet.Signed, packet.Signature)
	}
}

// outranks reports whether an SLT that is still being sent signed is to stay in the place of an unsigned one of
// the same version (A/331 §5.9).
func (held *heldTable) outranks(other *heldTable) bool {
	isSignedOnAir := held != nil && other.seen.Sub(held.seenSigned).Abs() < sltRetention/2
	return isSignedOnAir && other.slt != nil && other.proof == nil && other.version == held.version
}

func (r *Receiver) addNewTable(packet *lls.Packet, table lls.Table, document []byte, now time.Time) (err error) {
	key := tableKey{group: packet.Group, id: table.ID}
	held := &heldTable{
		id:      table.ID,
		payload: bytes.Clone(table.Payload),
		sum:     maphash.Bytes(hashSeed, document),
		size:    len(document),
		version: table.Version,
	}

	held.renew(packet, now)

	if table.ID == lls.TableCDT {
		held.proof, err = r.Keys.AddCDT(packet.Group, document)
		if err != nil {
			return err
		}
	}

	if table.ID == lls.TableSystemTime {
		if _, err := lls.ParseSystemTime(document); err != nil {
			return err
		}
	}

	if !r.acceptsTable(packet.Group, table.ID, held.proof) {
		return nil
	}

	if table.ID == lls.TableSLT {
		held.slt, err = lls.ParseSLT(document)
		if err != nil {
			return err
		}

		for _, skipped := range held.slt.Skipped {
			r.faults.Add("", fault.BadTable, skipped)
		}

		key.bsid = held.slt.BSIDs[0]
		if r.Identify != nil {
			key.bsid = r.Identify(held.slt)
		}
	}

	if r.tables[key].outranks(held) {
		return nil
	}

	// An alert is never over the limit. There is at most one such table for each of the 256 groups.
	if table.ID == lls.TableAEAT {
		held.document = bytes.Clone(document)
	} else if r.tables[key] == nil && len(r.tables) >= maxTables {
		r.faults.Add("", fault.OverLimit, fmt.Errorf("more than %d LLS tables", maxTables))
		return nil
	}

	if !r.hasRoomForTable(key, held) {
		r.faults.Add("", fault.OverLimit, fmt.Errorf("there is no room for %v of %d bytes", table.ID, held.size))
		return nil
	}

	r.tables[key] = held
	r.sink.AddTable(&media.Table{
		Group:   packet.Group,
		BSID:    key.bsid,
		ID:      table.ID,
		Version: table.Version,
		Signed:  packet.Signature != nil,
		XML:     bytes.Clone(document),
		Arrived: now,
	})

	if held.slt != nil {
		r.listServices()
	}

	return nil
}

// hasRoomForTable charges the tables to the budget, with one in the place of any other of its key. One of a real size
// always has room.
func (r *Receiver) hasRoomForTable(key tableKey, table *heldTable) bool {
	total := table.size
	for other, held := range r.tables {
		if other != key {
			total += held.size
		}
	}

	return r.tableRoom.Resize(&r.budget, total) || table.size <= realSignalingSize
}

// expireSLTs drops the SLTs that have stopped coming while others go on.
func (r *Receiver) expireSLTs(now time.Time) {
	previous := r.lastSLT
	r.lastSLT = now
	before := len(r.tables)
	for key, held := range r.tables {
		switch {
		case held.slt == nil:
		case now.Sub(previous) > sltRetention/2: // after an outage, each gets its time again
			held.seen = now
		case now.Sub(held.seen) > sltRetention:
			delete(r.tables, key)
		}
	}

	if len(r.tables) < before {
		r.listServices()
	}
}

// listServices starts the services that the SLTs list, and removes the others.
func (r *Receiver) listServices() {
	listed := map[media.ServiceID]bool{}
	slts := r.sltsInForce()
	for _, key := range slices.SortedFunc(maps.Keys(slts), tableKey.compare) {
		slt := slts[key].slt
		for _, entry := range slt.Services {
			id := media.ServiceID{BSID: key.bsid, Service: entry.ID}
			if len(listed) == maxServices {
				r.faults.Add("", fault.OverLimit, fmt.Errorf("more than %d services", maxServices))
				break
			}

			if !listed[id] {
				listed[id] = true
				entry.URLs = slt.URLsOf(&entry)
				r.setService(id, key.group, slts[key], entry)
			}
		}
	}

	for id, s := range r.services {
		if !listed[id] {
			s.stop()
			delete(r.services, id)
			r.sink.RemoveService(id)
		}
	}
}
