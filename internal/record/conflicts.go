package record

import (
	"fmt"
	"strings"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media/booking"
)

// maxNamedHolders is how many other recordings a warning names.
const maxNamedHolders = 4

// Conflicts returns a warning, by id, for each of some recordings that will lack a tuner. The recordings that hold the
// tuners at that time get the same warning, because cancelling one of them resolves the conflict too.
func (l *Library) Conflicts(all []Recording) map[string]string {
	var booked []*Recording
	var bookings []booking.Booking
	for i := range all {
		if r := &all[i]; r.needsTuner() {
			booked = append(booked, r)
			bookings = append(bookings, r.booking())
		}
	}

	warnings := map[string]string{}
	for _, c := range l.config.Tuners.Conflicts(bookings) {
		warning := describeConflict(c, booked)
		warnings[booked[c.Booking].ID] = warning
		for _, holder := range c.Holders {
			if id := booked[holder].ID; warnings[id] == "" {
				warnings[id] = warning
			}
		}
	}

	return warnings
}

func describeConflict(c booking.Conflict, booked []*Recording) string {
	r := booked[c.Booking]
	if len(c.Holders) == 0 {
		return fmt.Sprintf("“%s” cannot be recorded while no tuner that receives its channel answers. "+
			"Check the tuner's power and its cable.", r.Title)
	}

	loss := "will miss " + describeLength(c.Until.Sub(latest(c.From, r.Start))) + " while it waits for a tuner"
	switch {
	case !c.Until.Before(r.End):
		loss = "will not be recorded"
	case !c.Until.After(r.Start):
		loss = "will be whole, but miss " + describeLength(c.Until.Sub(c.From)) + " of its early start"
	}

	var titles []string
	for _, holder := range c.Holders[:min(len(c.Holders), maxNamedHolders)] {
		titles = append(titles, "“"+booked[holder].Title+"”")
	}

	if len(titles) < len(c.Holders) {
		titles = append(titles, "other recordings")
	}

	return fmt.Sprintf("“%s” %s, because every tuner that can receive its channel is needed for %s.",
		r.Title, loss, strings.Join(titles, " and "))
}

func describeLength(d time.Duration) string {
	switch {
	case d < 2*time.Second:
		return "a second"
	case d < 2*time.Minute:
		return fmt.Sprintf("%.0f seconds", d.Seconds())
	}

	return fmt.Sprintf("%.0f minutes", d.Minutes())
}
