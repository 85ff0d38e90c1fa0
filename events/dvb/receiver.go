package dvb

import (
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/ingest/assembly"
	"github.com/atsc3gw/atsc3gw/internal/wire/lct"
	"github.com/atsc3gw/atsc3gw/internal/wire/mime"
	"github.com/atsc3gw/atsc3gw/internal/wire/notif"
	"github.com/atsc3gw/atsc3gw/internal/wire/ntp"
	"github.com/atsc3gw/atsc3gw/internal/wire/udp"
	"github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"
)

const (
	maxChannels = 64
	// maxObjectSize bounds a message, and each file that one names.
	maxObjectSize = 4 << 20
)

// Receiver receives the notifications of one input. It is a plain struct, and a receive.Tap.
type Receiver struct {
	center *Center
	faults *fault.Counter
	clock  func() time.Time

	// channelsByOrigin holds the channels by the file that named them. Those of the configuration are under
	// "".
	channelsByOrigin map[string][]notif.Channel
	channels         []notif.Channel
	groups           []netip.AddrPort
	sessions         map[notif.Channel]*fluteSession
	streams          map[notif.Channel]*rtpStream
	budget           assembly.Budget
	found            bool
}

// NewReceiver returns a receiver for the input that has the given clock.
func (c *Center) NewReceiver(clock func() time.Time, faults *fault.Counter) *Receiver {
	r := &Receiver{
		center:           c,
		faults:           faults,
		clock:            clock,
		channelsByOrigin: map[string][]notif.Channel{},
		sessions:         map[notif.Channel]*fluteSession{},
		streams:          map[notif.Channel]*rtpStream{},
	}

	r.setChannels("", append([]notif.Channel{{Dst: notif.Bootstrap, TSI: notif.AnyTSI}}, c.channels...))
	return r
}

// setChannels replaces the channels that one file has named.
func (r *Receiver) setChannels(source string, channels []notif.Channel) {
	if (r.channelsByOrigin[source] == nil && len(r.channelsByOrigin) >= maxChannels) ||
		slices.Equal(r.channelsByOrigin[source], channels) {
		return
	}

	r.channelsByOrigin[source] = channels
	r.channels = nil
	r.groups = nil
	for _, source := range slices.Sorted(maps.Keys(r.channelsByOrigin)) {
		for _, c := range r.channelsByOrigin[source][:min(len(r.channelsByOrigin[source]),
			maxChannels-len(r.channels))] {
			r.channels = append(r.channels, c)
			r.groups = append(r.groups, c.Dst)
			if c.Control.IsValid() {
				r.groups = append(r.groups, c.Control)
			}
		}
	}

	maps.DeleteFunc(r.streams, func(c notif.Channel, _ *rtpStream) bool { return !slices.Contains(r.channels, c) })
}

// Groups returns the destinations that it wants.
func (r *Receiver) Groups() []netip.AddrPort { return r.groups }

// Found reports whether anything has arrived on a channel.
func (r *Receiver) Found() bool { return r.found }

// Push reports whether the datagram was one of a channel.
func (r *Receiver) Push(d *udp.Datagram) bool {
	for _, c := range r.channels {
		var p lct.FLUTE
		switch {
		case d.Dst != c.Dst && d.Dst != c.Control:
			continue
		case c.ClockRate > 0:
			if r.streams[c] == nil {
				r.streams[c] = &rtpStream{receiver: r, channel: c}
			}
			r.count(r.streams[c].push(d))

		case p.Parse(d.Payload) != nil || (c.TSI != notif.AnyTSI && c.TSI != int64(p.TSI)):
			continue
		default:
			r.count(r.pushFLUTE(notif.Channel{Dst: c.Dst, TSI: int64(p.TSI)}, &p, d.Time))
		}

		r.found = true
		return true
	}

	return false
}

func (r *Receiver) pushFLUTE(c notif.Channel, p *lct.FLUTE, now time.Time) error {
	if r.sessions[c] == nil {
		if len(r.sessions) == maxChannels {
			return fmt.Errorf("the number of FLUTE sessions is %w of %d", assembly.ErrLimit, maxChannels)
		}

		r.sessions[c] = newFLUTESession(r, c)
	}

	return r.sessions[c].push(p, now)
}

// Tick lets time pass.
func (r *Receiver) Tick(now time.Time) {
	maps.DeleteFunc(r.sessions, func(_ notif.Channel, s *fluteSession) bool { return s.expire(now) })
}

func (r *Receiver) count(err error) {
	if errors.Is(err, assembly.ErrLimit) {
		r.faults.Add("", fault.OverLimit, err)
	} else if err != nil {
		r.faults.Add("", fault.BadNotification, err)
	}
}

// addFile takes a whole object of a FLUTE session, with its entry in the FDT.
func (r *Receiver) addFile(from notif.Channel, file mime.File, entry xmldoc.Element, now time.Time) (err error) {
	var channels []notif.Channel
	switch mime.BaseType(file.Type) {
	case notif.TypeAccess:
		channels, err = notif.ParseAccess(file.Data)
	case "application/sdp":
		channels, err = notif.ParseSDP(file.Data)
	default:
		return r.addContent(file, outerOf(entry), now, now, ntp.FromSeconds)
	}

	if err == nil {
		r.setChannels(fmt.Sprint(from, mime.BaseType(file.Type), file.Location), channels)
	}

	return err
}

// outerOf returns what a file's FDT entry says of the messages in it.
func outerOf(entry xmldoc.Element) notif.Outer {
	aggregate := entry.First("NotificationAggregateDescription")
	if !aggregate.Exists() {
		return notif.Outer{Common: notif.DescriptionOf(entry.First("NotificationMessageDescription"))}
	}

	// An aggregate's filters are the sum of its messages', not a copy (§6.4.3).
	return notif.Outer{
		Common: notif.Description{Fields: notif.DescriptionOf(aggregate).Fields},
		Listed: xmldoc.Map(aggregate.All("NotificationMessageDescription"), notif.DescriptionOf),
	}
}

// addContent unpacks a file and applies its messages, whose actions are due at the given time. timeOf
// converts a launch_time.
func (r *Receiver) addContent(
	file mime.File,
	outer notif.Outer,
	now, due time.Time,
	timeOf func(uint32) time.Time,
) error {
	content, err := notif.Open(file, outer)
	for _, init := range content.Inits {
		err = errors.Join(err, r.center.addInit(init.Data))
	}

	for _, part := range content.Loose {
		r.center.addFile(part)
	}

	for _, m := range content.Messages {
		a := arrival{Message: m, now: now, due: due, clock: r.clock}
		if value, stated := m.Fields[notif.Launch]; stated {
			a.launch = timeOf(value)
		}

		for _, times := range m.Later {
			a.later = append(a.later, showing{
				launch: timeOf(times[notif.Launch]),
				active: time.Duration(times[notif.Active]) * time.Millisecond,
				life:   time.Duration(times[notif.Life]) * time.Millisecond,
			})
		}

		r.center.apply(&a)
	}

	return err
}
