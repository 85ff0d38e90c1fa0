package record

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/live"
	"github.com/atsc3gw/atsc3gw/internal/media"
)

const (
	maxLength      = 24 * time.Hour
	maxPadding     = 3 * 60 * 60
	maxTitle       = 200
	maxDescription = 2000
)

// RefusalError says why a request cannot be met.
type RefusalError string

func (e RefusalError) Error() string { return string(e) }

// Request asks for a recording.
type Request struct {
	Service string `json:"service"`
	// Start is now if it is left out. End may be left out for an airing of the guide.
	Start time.Time `json:"start,omitzero"`
	End   time.Time `json:"end,omitzero"`
	Title string    `json:"title,omitempty"`
	// ContentID names an airing of the guide, the one nearest to Start. The recording then follows it.
	ContentID string `json:"contentId,omitempty"`
	// IsSeries also asks for all other airings of its title on the service.
	IsSeries bool `json:"series,omitempty"`
	Padding
}

// Schedule adds a recording. If the same is scheduled already, it returns that.
func (l *Library) Schedule(request Request) (Recording, error) {
	r, err := l.plan(&request)
	if err != nil {
		return Recording{}, err
	}

	if request.IsSeries {
		r.Series, err = l.addSeries(r)
		if err != nil {
			return Recording{}, err
		}
	}

	added, err := l.add(r)
	if request.IsSeries {
		l.FollowGuide()
	}

	_ = l.config.Database.Flush() // the status tells of a failure
	l.wakeLoop()
	return added, err
}

// plan checks a request, and fills in what the guide says.
func (l *Library) plan(request *Request) (*Recording, error) {
	id, _ := media.ParseServiceID(request.Service)
	service := l.config.Store.Service(id)
	if service == nil {
		return nil, RefusalError(
			fmt.Sprintf("there is no service %.40q; name one by its id, like 3000-1", request.Service),
		)
	}

	snapshot, _ := service.Snapshot()
	if slices.Contains(
		[]media.State{media.StateEncrypted, media.StateUnverified, media.StateDataOnly},
		snapshot.State,
	) {
		return nil, RefusalError(snapshot.State.Explain())
	}

	r := &Recording{
		ID:       newID(),
		Service:  id,
		Channel:  strings.TrimSpace(snapshot.Channel() + " " + snapshot.Name),
		Start:    request.Start.UTC(),
		End:      request.End.UTC(),
		Padding:  request.Padding,
		BookedAt: l.config.Clock.Now().UTC(),
		State:    StateScheduled,
	}

	if err := l.describe(r, request); err != nil {
		return nil, err
	}

	r.Title = cmp.Or(clip(strings.TrimSpace(request.Title), maxTitle), r.Title, r.Channel, id.String())
	switch {
	case min(r.Before, r.After) < 0 || max(r.Before, r.After) > maxPadding:
		return nil, RefusalError(fmt.Sprintf("padding must be from 0 to %d seconds", maxPadding))
	case !r.End.After(r.Start):
		return nil, RefusalError("its end must come after its start")
	case r.End.Sub(r.Start) > maxLength:
		return nil, RefusalError("a recording may last 24 hours at most")
	case !r.until().After(l.heldSince(service, l.now(id, r.End))):
		return nil, RefusalError("that time is over")
	}

	return r, nil
}

// heldSince returns when the oldest media that the gateway holds of a service was on the air.
func (l *Library) heldSince(service *live.Service, now time.Time) time.Time {
	w := l.allHeld(service)
	if !w.HasBegun() {
		return now
	}

	return now.Add(w.Start() - w.End)
}

// describe gives a recording the airing that a request names. One by time takes only the title of what is on.
func (l *Library) describe(r *Recording, request *Request) error {
	if request.ContentID == "" && !request.IsSeries {
		if r.End.IsZero() {
			return RefusalError("it needs an end, like 2026-01-31T21:00:00Z, or the contentId of an airing")
		}

		r.Start = cmp.Or(r.Start, l.now(r.Service, r.End).UTC())
		airings := l.airingsOf(r.Service)
		if i := indexAt(airings, r.Start.Add(r.End.Sub(r.Start)/2)); i >= 0 {
			r.Title = airings[i].Title
			r.Description = airings[i].Description
		}

		return nil
	}

	airings := l.airingsOf(r.Service)
	at := cmp.Or(r.Start, l.config.Store.Now(r.Service.BSID))
	found := nearest(airings, at, func(a *airing) bool { return a.ContentID == request.ContentID })
	if i := indexAt(airings, at); request.ContentID == "" && i >= 0 {
		found = &airings[i]
	}

	if found == nil || (request.IsSeries && found.Title == "") {
		return RefusalError("the guide has no such programme on this service")
	}

	r.Start = found.start
	r.End = found.end
	r.Programme = found.Programme
	return nil
}

func (l *Library) add(r *Recording) (Recording, error) {
	l.mu.Lock()
	defer l.mu.Unlock()

	for _, other := range l.recordings {
		isSame := other.Service == r.Service && other.Start.Equal(r.Start) && other.End.Equal(r.End)
		if isSame && other.needsTuner() && other.Padding == r.Padding {
			other.Series = cmp.Or(other.Series, r.Series)
			l.save(other)
			return *other, nil
		}
	}

	if len(l.recordings) >= maxRecordings {
		return Recording{}, RefusalError(fmt.Sprintf("there are %d recordings already; delete some", maxRecordings))
	}

	l.save(r)
	return *r, nil
}

func clip(text string, letters int) string { return fmt.Sprintf("%.*s", letters, text) }
