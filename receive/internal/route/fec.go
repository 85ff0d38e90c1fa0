package route

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/ingest/assembly"
	"github.com/atsc3gw/atsc3gw/internal/ingest/raptorq"
	"github.com/atsc3gw/atsc3gw/internal/wire/lct"
	"github.com/atsc3gw/atsc3gw/internal/wire/sls"
)

const (
	// Repair packets are awaited for as long as the S-TSID says, within these bounds.
	usualRepairTime = time.Second
	maxRepairTime   = 5 * time.Second
	maxDecodeTime   = 5 * time.Second
	maxSuperObjects = 64
	lengthSize      = 4 // ends each FEC transport object (§A.4.2.2)
)

// protects reports whether an entry of the channel's repair flow means another channel.
func (c *channel) protects(p sls.Protected, source *channel) bool {
	return source.tsi == p.TSI && source.flow != nil && (p.Port == 0 || p.Port == source.session.Dst.Port())
}

// membersOf returns the source objects that make up the super-object with a repair TOI, or nil if a
// channel is not known.
func (c *channel) membersOf(toi uint32) (members []member) {
	if len(c.repair.Protected) == 0 {
		return []member{{channel: c, toi: toi}}
	}

	for _, p := range c.repair.Protected {
		source := c.service.channel(c.session.Dst, p.TSI)
		if source == nil || !c.protects(p, source) {
			i := slices.IndexFunc(c.service.channels, func(other *channel) bool { return c.protects(p, other) })
			if i < 0 {
				return nil
			}

			source = c.service.channels[i]
		}

		members = append(members, member{channel: source, toi: p.X*toi + p.Y})
	}

	return members
}

// repairTime returns how much longer an object is worth waiting for because of FEC.
func (s *Service) repairTime(source *channel, toi uint32) (wait time.Duration) {
	for _, c := range s.channels {
		if c.repair == nil {
			continue
		}

		protectsSource := func(p sls.Protected) bool { return c.protects(p, source) }
		if c == source || slices.ContainsFunc(c.repair.Protected, protectsSource) {
			wait = max(wait, min(cmp.Or(c.repair.MaxDelay, usualRepairTime), maxRepairTime))
		}

		for _, super := range c.superObjects {
			if super.decoding && slices.Contains(super.members, member{channel: source, toi: toi}) {
				return maxRepairTime + maxDecodeTime
			}
		}
	}

	return wait
}

// pushRepair stores the symbols of a repair packet, unless what they protect is whole already.
func (c *channel) pushRepair(p *lct.Packet, now time.Time) error {
	super := c.superObjects[p.TOI]
	if super == nil {
		members := c.membersOf(p.TOI)
		if isWhole(members) || len(p.Payload) == 0 {
			return nil
		}

		oti, err := c.otiOf(p)
		if err != nil {
			return err
		}

		if len(c.superObjects) >= maxSuperObjects {
			c.dropSuperObject(slices.MinFunc(slices.Collect(maps.Keys(c.superObjects)), func(a, b uint32) int {
				return c.superObjects[a].last.Compare(c.superObjects[b].last)
			}))
		}

		super = &superObject{oti: oti, members: members, ids: map[uint32]bool{}}
		c.superObjects[p.TOI] = super
	}

	id := p.Offset
	size := super.oti.SymbolSize
	for super.last = now; len(p.Payload) >= size; id, p.Payload = id+1, p.Payload[size:] {
		if super.ids[id] {
			continue
		}

		if len(super.symbols)*super.cost() > assembly.MaxObjectSize || !c.service.host.Budget().Take(super.cost()) {
			return fmt.Errorf("the repair symbols of toi %d are %w", p.TOI, assembly.ErrLimit)
		}

		super.ids[id] = true
		super.symbols = append(super.symbols, raptorq.Symbol{
			Block: int(id >> 24),
			ID:    int(id & 0xffffff),
			Data:  bytes.Clone(p.Payload[:size]),
		})
	}

	return nil
}

// otiOf returns the RaptorQ parameters of a repair packet: from its EXT_FTI, or else from the S-TSID.
func (c *channel) otiOf(p *lct.Packet) (raptorq.OTI, error) {
	oti, err := raptorq.ParseOTI(p.FTI)
	if err != nil {
		oti, err = raptorq.ParseOTI(c.repair.OTI)
		if oti.Length == 0 {
			oti.Length = max(p.Length, 0)
		}
	}

	if err == nil && oti.Length > assembly.MaxObjectSize {
		err = fmt.Errorf("a super-object of %d bytes is %w", oti.Length, assembly.ErrLimit)
	}

	return oti, err
}

func (c *channel) dropSuperObject(toi uint32) {
	c.service.host.Budget().Release(len(c.superObjects[toi].symbols) * c.superObjects[toi].cost())
	delete(c.superObjects, toi)
}

// tryRepairs starts to decode wherever something is missing and enough may have come.
func (c *channel) tryRepairs(now time.Time, last bool) {
	if len(c.superObjects) == 0 {
		return
	}

	for _, toi := range slices.Sorted(maps.Keys(c.superObjects)) {
		super := c.superObjects[toi]
		switch {
		case super == nil || super.decoding:
		case isWhole(super.members), now.Sub(super.last) > super.members[0].channel.patience(&lct.Packet{}) && !last:
			c.dropSuperObject(toi)
		case last || slices.ContainsFunc(super.members, func(m member) bool { return m.isDamaged(now) }):
			c.decode(super)
		}
	}
}

// decode starts a RaptorQ decoding, if enough has arrived and more than at the last attempt.
func (c *channel) decode(super *superObject) {
	total, starts := super.layout()
	received := super.receivedBytes()
	if total == 0 || received < total || received == super.tried {
		return
	}

	data, have := super.gather(total, starts)
	oti := super.oti
	oti.Length = int64(total)
	symbols := slices.Clip(super.symbols)
	checksums := c.repair.Checksums

	triedBefore := super.tried
	super.decoding = true
	super.tried = received

	started := c.service.host.Compute(func() func(time.Time) {
		err := oti.Decode(data, have.Covers, symbols)
		if err == nil {
			err = verify(oti, data, checksums)
		}

		return func(now time.Time) { c.finishDecoding(super, data, err, now) }
	})

	if !started {
		super.decoding = false
		super.tried = triedBefore
	}
}

func (c *channel) finishDecoding(super *superObject, data []byte, err error, now time.Time) {
	super.decoding = false
	if err == nil {
		err = super.deliver(data, now)
	}

	if err != nil && !errors.Is(err, raptorq.ErrTooFew) {
		c.fault(fault.BadRepair, err)
	}
}
