package record

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/guide"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"
)

// maxMove is how far an airing may move and still be taken for the same.
const maxMove = 6 * time.Hour

// showID matches Gracenote's id of a show as a whole, under which all its episodes air.
var showID = regexp.MustCompile(`\bSH\d{8}\.?0000\b`)

type airing struct {
	Programme
	start, end time.Time
}

// airingsOf returns all that the guide has for a service, in order.
func (l *Library) airingsOf(id media.ServiceID) (airings []airing) {
	for _, channel := range l.config.Guide.Channels(l.config.Store.Services()) {
		if channel.Received == nil || channel.Received.ID != id {
			continue
		}

		for a := range l.config.Guide.Airings(&channel, guide.Query{}) {
			airings = append(airings, airing{Programme: programmeOf(&a), start: a.Start, end: a.End})
		}
	}

	return airings
}

func programmeOf(a *guide.Airing) Programme {
	p := Programme{
		Title:       clip(xmldoc.Choose(a.Names, nil), maxTitle),
		Description: clip(xmldoc.Choose(a.Descriptions, nil), maxDescription),
		ContentID:   a.ContentID,
		IsFilm:      slices.Contains(a.Genres, "Movie"),
		Year:        clip(a.Released, 4),
	}

	// A station may air each day's news or match under one Content fragment. To miss one is worse than a double.
	id := cmp.Or(a.GlobalContentID, a.ContentID)
	isAlwaysNew := slices.Contains(a.Genres, "News") || slices.Contains(a.Genres, "Sports") || showID.MatchString(id)
	if !isAlwaysNew {
		p.Episode = fmt.Sprintf("%.8x", sha256.Sum256([]byte(id+"\n"+p.Title+"\n"+p.Description)))
	}

	return p
}

func indexAt(airings []airing, at time.Time) int {
	return slices.IndexFunc(airings, func(a airing) bool { return !a.start.After(at) && a.end.After(at) })
}

// nearest returns the airing that matches and is on at a time, or else that starts nearest to it. It may be nil.
func nearest(airings []airing, at time.Time, match func(*airing) bool) (best *airing) {
	if i := indexAt(airings, at); i >= 0 && match(&airings[i]) {
		return &airings[i]
	}

	for i := range airings {
		if a := &airings[i]; match(a) && (best == nil || a.start.Sub(at).Abs() < best.start.Sub(at).Abs()) {
			best = a
		}
	}

	return best
}

// FollowGuide moves the recordings whose airings have moved, and schedules what is new for each series.
func (l *Library) FollowGuide() {
	for _, id := range l.followedServices() {
		l.followService(id, l.airingsOf(id))
	}
}

func (l *Library) followedServices() []media.ServiceID {
	l.mu.Lock()
	defer l.mu.Unlock()

	ids := map[media.ServiceID]bool{}
	for _, r := range l.recordings {
		if r.ContentID != "" && r.needsTuner() {
			ids[r.Service] = true
		}
	}

	for _, s := range l.series {
		ids[s.Service] = true
	}

	return slices.Collect(maps.Keys(ids))
}

func (l *Library) followService(id media.ServiceID, airings []airing) {
	l.mu.Lock()
	defer l.mu.Unlock()

	// claimed holds the airings that have a recording, by their starts.
	claimed := map[int64]bool{}
	var adrift []*Recording
	for _, r := range l.recordings {
		if r.Service != id || r.ContentID == "" {
			continue
		}

		i := indexAt(airings, r.Start)
		isInPlace := i >= 0 && airings[i].start.Equal(r.Start) && airings[i].ContentID == r.ContentID
		if isInPlace || !r.needsTuner() {
			claimed[r.Start.Unix()] = true
		}

		if isInPlace && r.needsTuner() {
			l.moveTo(r, &airings[i])
		} else if r.needsTuner() {
			adrift = append(adrift, r)
		}
	}

	slices.SortFunc(adrift, func(a, b *Recording) int { return a.Start.Compare(b.Start) })
	for _, r := range adrift {
		if a := whereItMoved(r, airings, claimed); a != nil {
			l.moveTo(r, a)
		}

		claimed[r.Start.Unix()] = true
	}

	for _, s := range l.series {
		if s.Service == id {
			l.scheduleSeries(s, airings, claimed)
		}
	}
}

// whereItMoved finds a recording's airing by its content or, since some guides have new ids in each edition, its title.
func whereItMoved(r *Recording, airings []airing, claimed map[int64]bool) *airing {
	isFree := func(a *airing) bool { return !claimed[a.start.Unix()] && a.start.Sub(r.Start).Abs() <= maxMove }
	return cmp.Or(
		nearest(airings, r.Start, func(a *airing) bool { return isFree(a) && a.ContentID == r.ContentID }),
		nearest(airings, r.Start, func(a *airing) bool { return isFree(a) && a.Title != "" && a.Title == r.Title }),
	)
}

func (l *Library) moveTo(r *Recording, a *airing) {
	isMoved := !r.Start.Equal(a.start) || !r.End.Equal(a.end) || r.ContentID != a.ContentID
	if isMoved && a.end.Sub(a.start) <= maxLength && a.end.After(l.config.Store.Now(r.Service.BSID)) {
		r.Start = a.start
		r.End = a.end
		r.ContentID = a.ContentID
		l.save(r)
	}
}
