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
	reorderTime     = 200 * time.Millisecond
	maxReorderQueue = 64
	// nearTOIs is how far apart two TOIs may be and still tell the order of their objects.
	nearTOIs = 16
)

// objectState is what a channel notes about one object. The objects of a stream wait in a reorder queue,
// so that none is handed on while an earlier one may still be completed or salvaged.
type objectState struct {
	toi     uint32
	object  *assembly.Object
	scanned int // how far it has been searched for events
	awaited int // the byte that completes its next sample

	// followed is when the next object began.
	followed time.Time
	lost     bool // nothing more will come
	// givenUp is true once the object has left the queue unfinished.
	givenUp bool
	// salvaged is true if the object must not be handed on, because part of it has been or it is a repeat.
	salvaged bool

	repairAt time.Time
	repairs  int
}

// stateOf returns the state of an object. A stream's new object is put into the reorder queue, in the
// order of TOIs.
func (c *channel) stateOf(toi uint32, o *assembly.Object) *objectState {
	if s, noted := o.Note.(*objectState); noted {
		return s
	}

	s := &objectState{toi: toi, object: o}
	o.Note = s
	if !c.isStreaming() || toi == 0 {
		return s
	}

	s.salvaged = c.isRepeat(toi, o)
	if s.salvaged {
		s.givenUp = true
		return s
	}

	at := len(c.reorderQueue)
	for at > 0 && c.reorderQueue[at-1].toi-toi-1 < nearTOIs {
		at--
	}

	c.reorderQueue = slices.Insert(c.reorderQueue, at, s)
	for i, earlier := range c.reorderQueue[:len(c.reorderQueue)-1] {
		if earlier.followed.IsZero() && i <= at && toi != c.track.initTOI {
			earlier.followed = o.Last
		}
	}

	return s
}

// deliveredObject is a whole segment whose bytes the set has let go.
type deliveredObject struct {
	toi    uint32
	length int
	at     time.Time
}

// isRepeat reports whether an object is a large segment that has been handed on and whose bytes are no
// longer held.
func (c *channel) isRepeat(toi uint32, o *assembly.Object) bool {
	return c.objects.LargeRetention > 0 &&
		o.Length > assembly.LargeSize &&
		slices.ContainsFunc(c.track.recent, func(d deliveredObject) bool {
			return d.toi == toi && d.length == o.Length && o.First.Sub(d.at) < streamPatience
		})
}

// release hands on the objects at the head of the reorder queue that are whole or overdue.
func (c *channel) release(now time.Time) {
	for len(c.reorderQueue) > 0 {
		s := c.reorderQueue[0]
		whole := s.object.IsWhole()
		if !whole && !s.lost && len(c.reorderQueue) <= maxReorderQueue && !c.isOverdue(s, now) {
			return
		}

		c.reorderQueue = slices.Delete(c.reorderQueue, 0, 1)
		if whole {
			c.track.recent = append(c.track.recent[max(0, len(c.track.recent)-nearTOIs):], deliveredObject{
				toi:    s.toi,
				length: s.object.Length,
				at:     s.object.Last,
			})

			c.deliver(s)
		} else {
			c.giveUp(s)
		}
	}
}

// isOverdue reports whether an unfinished object has waited long enough for stragglers and repairs.
func (c *channel) isOverdue(s *objectState, now time.Time) bool {
	o := s.object
	ended := s.followed
	if s.toi == c.track.initTOI && len(c.reorderQueue) > 1 {
		return true // the carousel repeats the object
	}

	if o.HasEnd() && o.Length != assembly.Unknown {
		ended = o.Last
	}

	wait := reorderTime + c.service.host.Patience() + c.service.repairTime(c, s.toi)
	return !ended.IsZero() && now.Sub(ended) > wait && now.Sub(o.Last) > wait
}

// giveUp counts an object's loss and salvages it. If nothing can be salvaged, it may still be completed
// later.
func (c *channel) giveUp(s *objectState) {
	o := s.object
	o.ClearRest()
	c.countLoss(fmt.Sprintf("toi %d", s.toi), o)
	s.givenUp = true
	lacksOnlyHead := o.Missing() == 0 && !o.LacksEnd() && !o.IsCutOff()
	if lacksOnlyHead || s.toi == c.track.initTOI || c.flow == nil {
		return
	}

	file := &media.File{Name: c.table.describe(s.toi, c.representation()).Location, Data: o.Data, Arrived: o.Last}
	head := o.Data[:o.Have.Reach(0)]
	if !isMedia(head) && c.format(unnamedObject{codepoint: o.Tag}, fdt.File{}) == sls.FormatEntity {
		// The samples of a chunked entity do not lie where its boxes say.
		entity, err := mime.Parse(head)
		if err != nil || len(entity.Body) == 0 || entity.Header["transfer-encoding"] != "" {
			return
		}

		file.Name = cmp.Or(entity.Header.Location(), file.Name)
	}

	s.salvaged = c.service.segmenter.addDamaged(c, file, slices.Clone(o.Have))
}
