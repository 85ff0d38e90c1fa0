package record

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/store"
)

// addSeries returns the id of the series that a recording is of, which it adds if need be.
func (l *Library) addSeries(r *Recording) (string, error) {
	l.mu.Lock()
	defer l.mu.Unlock()

	for _, s := range l.series {
		if s.Service == r.Service && strings.EqualFold(s.Title, r.Title) {
			return s.ID, nil
		}
	}

	if len(l.series) >= maxSeries {
		return "", RefusalError(fmt.Sprintf("there are %d series already; delete some", maxSeries))
	}

	s := &Series{ID: newID(), Service: r.Service, Channel: r.Channel, Title: r.Title, Padding: r.Padding}
	l.saveSeries(s)
	return s.ID, nil
}

func (l *Library) saveSeries(s *Series) {
	l.series[s.ID] = s
	l.config.Database.Put(store.TableSeries, s.ID, s)
	l.config.Changed()
}

// ListSeries returns the series by their titles.
func (l *Library) ListSeries() []Series {
	l.mu.Lock()
	defer l.mu.Unlock()

	all := []Series{}
	for _, s := range l.series {
		all = append(all, *s)
	}

	slices.SortFunc(
		all,
		func(a, b Series) int { return cmp.Or(cmp.Compare(a.Title, b.Title), cmp.Compare(a.ID, b.ID)) },
	)
	return all
}

// DeleteSeries ends a series and cancels its recordings that have not begun. The others stay.
func (l *Library) DeleteSeries(id string) (err error) {
	if !l.forgetSeries(id) {
		return fmt.Errorf("series %w", fault.ErrNotFound)
	}

	for _, r := range l.List() {
		if r.Series == id && r.State == StateScheduled {
			err = errors.Join(err, l.Delete(r.ID))
		}
	}

	return err
}

func (l *Library) forgetSeries(id string) (found bool) {
	l.mu.Lock()
	defer l.mu.Unlock()

	found = l.series[id] != nil
	delete(l.series, id)
	l.config.Database.Delete(store.TableSeries, id)
	l.config.Changed()
	return found
}

// skipInSeries keeps a series from scheduling again what the user has taken out.
func (l *Library) skipInSeries(r *Recording) {
	l.mu.Lock()
	defer l.mu.Unlock()

	if s := l.series[r.Series]; s != nil {
		long := l.config.Store.Now(r.Service.BSID).Add(-maxLength)
		s.Skipped = slices.DeleteFunc(append(slices.Clone(s.Skipped), r.Start), long.After)
		l.saveSeries(s)
	}
}

// scheduleSeries adds a recording for each airing of a series that is still to come, unless it has that episode.
func (l *Library) scheduleSeries(s *Series, airings []airing, claimed map[int64]bool) {
	has := map[string]bool{}
	for _, r := range l.recordings {
		if r.State != StateFailed && r.Episode != "" && (r.needsTuner() || r.isWhole()) {
			has[r.Episode] = true
		}
	}

	now := l.config.Store.Now(s.Service.BSID)
	for _, a := range airings {
		isWanted := strings.EqualFold(a.Title, s.Title) && a.end.After(now) && a.end.Sub(a.start) <= maxLength
		isCovered := claimed[a.start.Unix()] || has[a.Episode] || slices.ContainsFunc(s.Skipped, a.start.Equal)
		if !isWanted || isCovered || len(l.recordings) >= maxRecordings {
			continue
		}

		has[a.Episode] = a.Episode != ""
		l.save(&Recording{
			ID:        newID(),
			Service:   s.Service,
			Channel:   s.Channel,
			Start:     a.start,
			End:       a.end,
			Padding:   s.Padding,
			Programme: a.Programme,
			Series:    s.ID,
			BookedAt:  l.config.Clock.Now().UTC(),
			State:     StateScheduled,
		})
	}
}

// isWhole reports whether a recording has enough of its programme that a repeat is not worth having.
func (r *Recording) isWhole() bool {
	const enough = 0.9

	return r.Seconds >= enough*r.End.Sub(r.Start).Seconds()
}
