package route

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/ingest/assembly"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/wire/fdt"
	"github.com/atsc3gw/atsc3gw/internal/wire/mime"
	"github.com/atsc3gw/atsc3gw/internal/wire/sls"
)

const (
	// reorderTime is how long a segment waits for stragglers once its end has been sent.
	reorderTime = 200 * time.Millisecond
	maxLine     = 64
	// nearTOIs is how far apart two TOIs may be and still tell the order of their objects.
	nearTOIs = 16
)

// slot is what a channel notes about one object. Those of a stream stand in a line, so
// that none is handed on while an earlier one may still be completed or salvaged.
type slot struct {
	toi     uint32
	object  *assembly.Object
	scanned int // how far it has been searched for events
	awaited int // the byte that completes its next sample

	followed time.Time // when the next began
	lost     bool      // nothing more will come
	passed   bool      // it has left the line unfinished
	salvaged bool      // or for another reason not to be handed on

	repairAt time.Time
	repairs  int
}

func (c *channel) slotOf(toi uint32, o *assembly.Object) *slot {
	if s, noted := o.Note.(*slot); noted {
		return s
	}
	s := &slot{toi: toi, object: o}
	if o.Note = s; !c.isStreaming() || toi == 0 {
		return s
	}
	if s.salvaged = c.isRepeat(toi, o); s.salvaged {
		s.passed = true
		return s
	}
	at := len(c.line)
	for at > 0 && c.line[at-1].toi-toi-1 < nearTOIs {
		at--
	}
	c.line = slices.Insert(c.line, at, s)
	for i, earlier := range c.line[:len(c.line)-1] {
		if earlier.followed.IsZero() && i <= at && toi != c.stream.initTOI {
			earlier.followed = o.Last
		}
	}
	return s
}

// delivered is a whole segment whose bytes the set has let go.
type delivered struct {
	toi    uint32
	length int
	at     time.Time
}

func (c *channel) isRepeat(toi uint32, o *assembly.Object) bool {
	return c.objects.Brief > 0 && o.Length > assembly.LargeSize && slices.ContainsFunc(c.stream.recent, func(d delivered) bool {
		return d.toi == toi && d.length == o.Length && o.First.Sub(d.at) < streamPatience
	})
}

// release hands on what is at the head of the line, whole or given up.
func (c *channel) release(now time.Time) {
	for len(c.line) > 0 {
		s := c.line[0]
		whole := s.object.IsWhole()
		if !whole && !s.lost && len(c.line) <= maxLine && !c.isOverdue(s, now) {
			return
		}
		if c.line = slices.Delete(c.line, 0, 1); whole {
			c.stream.recent = append(c.stream.recent[max(0, len(c.stream.recent)-nearTOIs):], delivered{s.toi, s.object.Length, s.object.Last})
			c.deliver(s)
		} else {
			c.pass(s)
		}
	}
}

func (c *channel) isOverdue(s *slot, now time.Time) bool {
	o, ended := s.object, s.followed
	if s.toi == c.stream.initTOI && len(c.line) > 1 {
		return true // it will be repeated
	}
	if o.HasEnd() {
		ended = o.Last
	}
	wait := reorderTime + c.service.host.Patience() + c.service.repairTime(c, s.toi)
	return !ended.IsZero() && now.Sub(ended) > wait && now.Sub(o.Last) > wait
}

// pass salvages an object. If nothing can be, it may still be completed later.
func (c *channel) pass(s *slot) {
	o := s.object
	c.countLoss(fmt.Sprintf("toi %d", s.toi), o)
	if s.passed = true; o.Missing() == 0 || s.toi == c.stream.initTOI {
		return
	}
	file := &media.File{Name: c.table.describe(s.toi, c.representation()).Location, Data: o.Data, Arrived: o.Last}
	if head := o.Data[:o.Have.Reach(0)]; !isMedia(head) && c.format(unnamed{codepoint: o.Tag}, fdt.File{}) == sls.FormatEntity {
		// The samples of a chunked entity do not lie where its boxes say.
		entity, err := mime.Parse(head)
		if err != nil || len(entity.Body) == 0 || entity.Header["transfer-encoding"] != "" {
			return
		}
		file.Name = cmp.Or(entity.Header.Location(), file.Name)
	}
	s.salvaged = c.service.streams.addDamaged(c, file, slices.Clone(o.Have))
}
