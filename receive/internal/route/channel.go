package route

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/ingest/assembly"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/wire/lct"
	"github.com/atsc3gw/atsc3gw/internal/wire/sls"
	"github.com/atsc3gw/atsc3gw/internal/wire/udp"
	"github.com/atsc3gw/atsc3gw/receive/internal/delivery"
)

// How long an object may go without a packet. A file waits for its carousel.
const (
	streamPatience = 10 * time.Second
	filePatience   = 10 * time.Minute
)

// channel receives one LCT channel.
type channel struct {
	service   *Service // nil for one that is fetched
	out       delivery.Output
	session   udp.Session
	tsi       uint32
	signaling bool
	flow      *sls.SourceFlow // nil if it carries only repair packets

	repair       *sls.RepairFlow
	superObjects map[uint32]*superObject
	reorderQueue []*objectState
	codepoint    uint8 // of the latest source packet
	marksSource  bool
	closing      closing

	objects *assembly.Set[uint32]
	ranges  *assembly.Set[fileVersion] // of files that come in several entities
	table   fileTable
	unnamed queue[unnamedObject]
	track   trackState
	stats   media.Flow
}

func (s *Service) newChannel(session udp.Session, tsi uint32) *channel {
	c := &channel{
		service: s,
		out:     s.host,
		session: session,
		tsi:     tsi,
		stats:   media.Flow{Name: fmt.Sprintf("tsi %d", tsi)},
	}

	c.objects = assembly.NewSet(s.host.Budget(), c.abandon)
	c.objects.MayEnd = c.mayEnd
	c.ranges = assembly.NewSet(s.host.Budget(), func(v fileVersion, o *assembly.Object) { c.countLoss(v.name, o) })
	c.superObjects = map[uint32]*superObject{}
	c.unnamed = queue[unnamedObject]{host: s.host}
	return c
}

func (c *channel) isStreaming() bool { return isStreaming(c.flow) }

func isStreaming(flow *sls.SourceFlow) bool {
	return flow != nil && (flow.RealTime || flow.Representation != "")
}

func (c *channel) representation() string {
	if c.flow == nil {
		return ""
	}

	return c.flow.Representation
}

// push takes a packet of the channel's source flow or of its repair flow.
func (c *channel) push(p *lct.Packet, now time.Time) {
	c.stats.Packets++
	c.stats.Bytes += int64(len(p.Payload))
	// Some senders clear the source bit on every packet. The bit therefore counts only on a channel that has been seen
	// to set the bit, or that has no source flow at all.
	c.marksSource = c.marksSource || p.Source
	if !p.Source && c.repair != nil {
		if err := c.pushRepair(p, now); err != nil {
			c.fault(fault.BadPacket, err)
		}

		return
	}

	if (!p.Source && c.marksSource) || (c.flow == nil && !c.signaling) {
		return
	}

	piece := assembly.Piece{
		Offset:     int64(p.Offset),
		Data:       p.Payload,
		Length:     p.Length,
		Last:       p.CloseObject,
		Tag:        p.Codepoint,
		Patience:   c.patience(p),
		InCarousel: !c.isStreaming(),
	}

	if p.Length == 0 && len(p.Payload) > 0 {
		piece.Length = assembly.Unknown
	}

	if piece.Length == assembly.Unknown {
		piece.Described = c.table.size(p.TOI)
	}

	c.closing.note(p, piece.Length)
	c.codepoint = p.Codepoint
	c.add(p.TOI, &piece, now)
}

// add stores a piece of an object, and hands on what that completes.
func (c *channel) add(toi uint32, piece *assembly.Piece, now time.Time) {
	object, err := c.objects.Add(toi, piece, now)
	switch {
	case err != nil:
		c.fault(fault.BadPacket, err)
	case object != nil:
		c.complete(toi, object)
	case c.isStreaming():
		s := c.stateOf(toi, c.objects.Latest())
		c.announceEarlyEvents(s, now)
		if c.service.host.WantsChunks() {
			c.publishPartial(s)
		}
	}
}

// complete hands on a whole object, or lets it wait for its turn in the reorder queue.
func (c *channel) complete(toi uint32, o *assembly.Object) {
	if s := c.stateOf(toi, o); slices.Contains(c.reorderQueue, s) {
		c.release(o.Last)
	} else if !s.salvaged {
		c.deliver(s)
	}
}

// patience returns how long an object may go without a packet. The expiry that a sender signals (A/331
// §A.3.3.2.3) counts only where it is longer than usual, because a late object is worth more than none.
func (c *channel) patience(p *lct.Packet) time.Duration {
	if c.isStreaming() || c.signaling {
		return streamPatience
	}

	return min(max(filePatience, cmp.Or(p.Residual, c.table.maxExpiresDelta)), 24*time.Hour)
}

// abandon is called for an object that will never be whole.
func (c *channel) abandon(toi uint32, o *assembly.Object) {
	if s := c.stateOf(toi, o); slices.Contains(c.reorderQueue, s) {
		s.lost = true
	} else if !s.givenUp {
		c.countLoss(fmt.Sprintf("toi %d", toi), o)
	}
}

func (c *channel) countLoss(name string, o *assembly.Object) {
	missing := o.Missing()
	switch {
	case missing > 0:
		c.fault(fault.LostObject, fmt.Errorf("%s lacks %d of %d bytes", name, missing, len(o.Data)))
	case o.LacksEnd():
		c.fault(fault.LostObject, fmt.Errorf("%s lacks all after byte %d", name, len(o.Data)))
	default:
		return
	}

	c.stats.LostObjects++
	c.stats.LostBytes += int64(missing)
}

func (c *channel) fault(reason fault.Reason, err error) {
	c.out.Fault(delivery.Reason(err, reason), fmt.Errorf("%s: %w", c.stats.Name, err))
}

func (c *channel) expire(now time.Time) {
	c.tryRepairs(now, false)
	if apd := c.service.apd; apd != nil && !c.isStreaming() {
		c.repairFiles(apd, now)
	}

	c.objects.Settle(now, c.complete)
	c.objects.Expire(now)
	c.release(now)
	c.ranges.Expire(now)
	c.unnamed.expire(now.Add(-filePatience))
}

// flush salvages or drops all that is unfinished. Only the init segments and the Period are remembered.
func (c *channel) flush() {
	for toi := range c.superObjects {
		c.dropSuperObject(toi)
	}

	c.objects.Settle(time.Time{}, c.complete)
	c.objects.Close()
	c.release(time.Time{})
	c.ranges.Close()
	c.unnamed.flush()
	c.track = trackState{
		inits:        c.track.inits,
		initTOI:      c.track.initTOI,
		periodID:     c.track.periodID,
		namedInit:    c.track.namedInit,
		recalledInit: c.track.recalledInit,
	}
}
