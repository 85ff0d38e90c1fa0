package dvb

import (
	"cmp"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/wire/notif"
)

// The timers where neither a message nor its type has any (§7.3.4).
const (
	defaultActive = time.Hour
	defaultLife   = 24 * time.Hour
)

// State is where a notification is in its life (§6.3.1).
type State string

// The states.
const (
	absent  State = ""
	Loaded  State = "loaded"
	Waiting State = "waiting"
	Active  State = "active"
)

// arrival is a message as it was received.
type arrival struct {
	notif.Message
	// now is when the message came, due is when its action is to be performed, and launch is its
	// launch_time, if any.
	now, due, launch time.Time
	later            []showing
	clock            func() time.Time
}

// showing is a further launch of a message. A timer that the launch does not state is 0.
type showing struct {
	launch       time.Time
	active, life time.Duration
}

// object is a notification object. Its state follows from its times, so no timer runs.
type object struct {
	notif.Message
	clock func() time.Time

	loaded, planned, launch time.Time
	cancelled, removed      time.Time
	active, life            time.Duration
	later                   []showing
	// ownActive and ownLife are true where a message has stated the timer, so that defaults no longer apply.
	ownActive, ownLife bool
	// done holds the actions that this version has performed, so that a repeat does not perform them again.
	done [notif.ActionFetch + 1]bool
	seen time.Time

	// changed is when the notification last changed, by the gateway's clock.
	changed time.Time
	// announced is the state that was last announced.
	announced State
	fromAlert bool
}

func (o *object) activeUntil() time.Time { return earliest(o.launch.Add(o.active), o.cancelled) }
func (o *object) expires() time.Time     { return earliest(o.loaded.Add(o.life), o.removed) }

// earliest returns the earlier of two times. The second counts only if it is set.
func earliest(at, orElse time.Time) time.Time {
	if !orElse.IsZero() && orElse.Before(at) {
		return orElse
	}

	return at
}

// advance moves on to the next showing, once that has begun or the last is over.
func (o *object) advance(now time.Time) {
	for len(o.later) > 0 && !o.launch.IsZero() && o.cancelled.IsZero() {
		next := o.later[0]
		isActive := now.Before(o.activeUntil())
		if isActive &&
			(now.Before(next.launch) || next.launch.Add(cmp.Or(next.active, o.active)).Before(o.activeUntil())) {
			return
		}

		o.later = o.later[1:]
		o.launch = next.launch
		o.active = cmp.Or(next.active, o.active)
	}
}

func (o *object) stateAt(now time.Time) State {
	o.advance(now)

	switch {
	case o.loaded.IsZero() || !now.Before(o.expires()):
		return absent
	case o.launch.IsZero() || !now.Before(o.activeUntil()):
		return Loaded
	case now.Before(o.launch) || o.lacksPayload():
		return Waiting
	}

	return Active
}

func (o *object) lacksPayload() bool { return o.Payload != "" && len(o.Parts) == 0 }

// apply acts on a message as Table 3 and §6.3.3 say, and reports whether anything changed.
func (o *object) apply(a *arrival, defaults *notif.Init) bool {
	action := a.Fields[notif.Action]
	age := int8(a.Fields[notif.Version] - o.Fields[notif.Version])
	hasContent := len(a.Parts) > 0 || a.Payload != ""
	o.seen = a.now
	if action > notif.ActionFetch || (age < 0 && o.Fields != nil) {
		return false
	}

	if age > 0 || o.Fields == nil {
		o.begin(a, hasContent, defaults)
	} else if hasContent && len(o.Parts) == 0 && o.Payload == "" {
		o.Message = a.Message
		o.done[action] = o.done[action] && action != notif.ActionFetch
		if o.done[action] {
			return true
		}
	}

	ended := o.done[notif.ActionRemove] || (o.done[notif.ActionCancel] && action == notif.ActionLaunch)
	if o.done[action] || ended {
		return false
	}

	o.done[action] = true
	o.act(a)
	return true
}

// begin takes up a new version of the message. A version that brings only an action keeps the content
// that was loaded.
func (o *object) begin(a *arrival, hasContent bool, defaults *notif.Init) {
	o.done = [len(o.done)]bool{}
	if o.stateAt(a.now) == absent {
		*o = object{Message: a.Message, seen: a.now, announced: o.announced}
		o.takeDefaults(defaults)
	} else if hasContent {
		o.Message = a.Message
		o.loaded = a.now
		o.removed = time.Time{}
	}

	o.Fields = a.Fields
	o.clock = a.clock
}

func (o *object) takeDefaults(defaults *notif.Init) {
	if !o.ownActive {
		o.active = cmp.Or(defaults.Active, defaultActive)
	}

	if !o.ownLife {
		o.life = cmp.Or(defaults.Life, defaultLife)
	}
}

// act sets the timers that a message states, and performs its action.
func (o *object) act(a *arrival) {
	active, hasActive := a.Fields[notif.Active]
	life, hasLife := a.Fields[notif.Life]
	if hasActive {
		o.active = time.Duration(active) * time.Millisecond
		o.ownActive = true
	}

	if hasLife {
		o.life = time.Duration(life) * time.Millisecond
		o.ownLife = true
	}

	if !a.launch.IsZero() {
		o.later = a.later
	}

	for _, s := range a.later {
		o.life = max(o.life, s.life)
	}

	action := a.Fields[notif.Action]
	switch {
	case action == notif.ActionFetch:
		o.loaded = cmp.Or(o.loaded, a.now)
		o.planned = a.launch
	case action == notif.ActionLaunch:
		o.loaded = cmp.Or(o.loaded, a.now)
		o.launch = cmp.Or(a.launch, o.planned, a.due)
		o.planned = time.Time{}
		o.cancelled = time.Time{}

	case action == notif.ActionCancel && !hasActive:
		o.cancelled = a.due
	case action == notif.ActionRemove && !hasLife:
		o.removed = a.due
	}
}
