package events

import (
	"cmp"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"sync"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/safepath"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/store"
	"github.com/atsc3gw/atsc3gw/internal/wire/aeat"
)

const (
	maxAlerts    = 2000
	maxAlertSize = 64 << 10
)

// AlertStatus is where an alert is in its life.
type AlertStatus string

// The statuses.
const (
	AlertScheduled AlertStatus = "scheduled"
	AlertActive    AlertStatus = "active"
	AlertExpired   AlertStatus = "expired"
	AlertUpdated   AlertStatus = "updated"
	AlertCancelled AlertStatus = "cancelled"
)

// Alert is an emergency message and what became of it.
type Alert struct {
	aeat.Message
	Status   AlertStatus `json:"status"`
	Received time.Time   `json:"received"`
}

// alertRecord is the stored form of an alert.
type alertRecord struct {
	Alert
	Input string `json:"input"`
	Group uint8  `json:"group"`
	// Serial orders alerts as they were received.
	Serial uint64 `json:"serial"`
	// Unlisted is true once the station's AEAT no longer lists the alert.
	Unlisted bool `json:"unlisted,omitempty"`
}

func alertKey(issuer, id string) string { return fmt.Sprintf("%q %q", issuer, id) }

// Alerts follows emergency alerts through their lives, each by its input's clock.
type Alerts struct {
	db      *store.Database
	now     func(input string) time.Time
	changed func(alert Alert, was AlertStatus)

	mu      sync.Mutex
	records map[string]*alertRecord
	serial  uint64
}

// NewAlerts loads the history. changed is called when an alert is new, is reworded or changes its status.
func NewAlerts(
	db *store.Database,
	now func(input string) time.Time,
	changed func(alert Alert, was AlertStatus),
) *Alerts {
	a := &Alerts{db: db, now: now, changed: changed, records: map[string]*alertRecord{}}
	store.Load(db, store.TableAlerts, func(key string, r *alertRecord) {
		a.records[key] = r
		a.serial = max(a.serial, r.Serial)
	})

	return a
}

// AddTable reads an AEAT.
func (a *Alerts) AddTable(input string, table *media.Table) error {
	messages, err := aeat.Parse(table.XML)
	if err != nil && len(messages) == 0 {
		return err
	}

	a.mu.Lock()
	defer a.mu.Unlock()

	listed := map[*alertRecord]bool{}
	reworded := map[*alertRecord]bool{}
	for _, m := range messages[:min(len(messages), maxAlerts)] {
		if len(fmt.Sprint(m)) > maxAlertSize {
			err = fmt.Errorf("alert %.40q is over the limit of %d bytes", m.ID, maxAlertSize)
			continue
		}

		key := alertKey(m.Issuer, m.ID)
		if m.Type == aeat.TypeCancel && (m.Refers == "" || m.Refers == m.ID) { // it reuses the id that it cancels
			m.Refers = m.ID
			key += " cancel"
		}

		r := a.records[key]
		if r == nil {
			a.serial++
			r = &alertRecord{Alert: Alert{Received: table.Arrived.UTC()}, Serial: a.serial}
			a.records[key] = r
		}

		reworded[r] = !reflect.DeepEqual(r.Message, m)
		listed[r] = true
		r.Message = m
		r.Input = input
		r.Group = table.Group
	}

	for key, r := range a.records {
		if r.Input == input && r.Group == table.Group && (listed[r] || !r.Unlisted) {
			r.Unlisted = !listed[r]
			a.db.Put(store.TableAlerts, key, r)
		}
	}

	for _, key := range a.keysInOrder()[:max(0, len(a.records)-maxAlerts)] {
		delete(a.records, key)
		a.db.Delete(store.TableAlerts, key)
	}

	a.updateStatuses(reworded)
	return err
}

func (a *Alerts) keysInOrder() []string {
	return slices.SortedFunc(maps.Keys(a.records), func(x, y string) int {
		return cmp.Compare(a.records[x].Serial, a.records[y].Serial)
	})
}

// updateStatuses works out each alert's status, stores and announces those that have changed or been
// reworded, and returns all keys in the order of arrival.
func (a *Alerts) updateStatuses(reworded map[*alertRecord]bool) (keys []string) {
	keys = a.keysInOrder()
	ended := map[*alertRecord]AlertStatus{}
	// An update or cancel may refer to the first message of its thread or to a later one.
	threads := map[string][]*alertRecord{}
	for _, key := range keys {
		r := a.records[key]
		threads[r.ID] = append(threads[r.ID], r)
	}

	for _, key := range keys {
		r := a.records[key]
		if r.Refers == "" || r.Effective.After(a.now(r.Input)) {
			continue
		}

		for _, earlier := range threads[r.Refers] {
			if earlier != r &&
				ended[earlier] != AlertCancelled &&
				(earlier.Issuer == r.Issuer || earlier.Input == r.Input) {
				ended[earlier] = AlertUpdated
				if r.Type == aeat.TypeCancel {
					ended[earlier] = AlertCancelled
				}
			}
		}

		threads[r.Refers] = append(threads[r.Refers], r)
	}

	for _, key := range keys {
		r := a.records[key]
		was := r.Status
		r.Status = cmp.Or(ended[r], r.statusAt(a.now(r.Input)))
		if r.Status != was || reworded[r] {
			a.db.Put(store.TableAlerts, key, r)
			if r.Type != aeat.TypeCancel {
				a.changed(r.Alert, was)
			}
		}
	}

	return keys
}

func (r *alertRecord) statusAt(now time.Time) AlertStatus {
	switch {
	case r.Expires.IsZero() && r.Unlisted, !r.Expires.IsZero() && !r.Expires.After(now):
		return AlertExpired
	case r.Effective.After(now):
		return AlertScheduled
	}

	return AlertActive
}

// Names reports whether an alert has media at a path.
func (a *Alerts) Names(path string) bool {
	a.mu.Lock()
	defer a.mu.Unlock()

	for _, r := range a.records {
		if slices.ContainsFunc(r.Media, func(m aeat.Media) bool { return safepath.From(m.Location) == path }) {
			return true
		}
	}

	return false
}

// List returns the alerts that match accepts: the most urgent first, then the latest.
// It also lets alerts take effect and expire.
func (a *Alerts) List(match func(*Alert) bool) []Alert {
	a.mu.Lock()
	defer a.mu.Unlock()

	var alerts []Alert
	for _, key := range slices.Backward(a.updateStatuses(nil)) {
		if r := a.records[key]; r.Type != aeat.TypeCancel && match(&r.Alert) {
			alerts = append(alerts, r.Alert)
		}
	}

	slices.SortStableFunc(alerts, func(x, y Alert) int { return cmp.Compare(y.Priority, x.Priority) })
	return alerts
}
