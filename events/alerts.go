package events

import (
	"cmp"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/memory"
	"github.com/atsc3gw/atsc3gw/internal/base/safepath"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/store"
	"github.com/atsc3gw/atsc3gw/internal/wire/aeat"
)

const (
	maxAlerts    = 2000
	maxAlertSize = 64 << 10
	// storeInterval is how often a mere repeat is written down.
	storeInterval = 5 * time.Minute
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
	// BSID names the station that has sent it, if that is known.
	BSID uint16 `json:"bsid,omitempty"`
}

// Alerts follows emergency alerts through their lives, each by its input's clock.
type Alerts struct {
	// DoubtsClock, if set, reports whether an input's clock may be wrong. An alert that such an input hears is in
	// force, whatever its times say.
	DoubtsClock func(input string) bool

	// Memory, if set, is charged for the alerts. The history gets shorter to fit.
	Memory *memory.Account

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
	oldKeys := map[string]*alertRecord{}
	store.Load(db, store.TableAlerts, func(key string, r *alertRecord) {
		r.Heard = cmp.Or(r.Heard, r.Received)
		a.serial = max(a.serial, r.Serial)
		if key == r.key() {
			a.records[key] = r
		} else {
			oldKeys[key] = r
		}
	})

	// The first release kept alerts under their issuer, and did not note their station.
	for _, key := range slices.Sorted(maps.Keys(oldKeys)) {
		a.move(key, oldKeys[key])
	}

	return a
}

// move gives a record the key that it should have, unless another has that.
func (a *Alerts) move(from string, r *alertRecord) {
	if a.records[r.key()] != nil {
		a.records[from] = r
		return
	}

	delete(a.records, from)
	a.db.Delete(store.TableAlerts, from)
	a.records[r.key()] = r
	a.db.Put(store.TableAlerts, r.key(), r)
}

// AddTable reads an AEAT, which may be a repeat. Its BSID is that of the station, or 0 while that is not known.
func (a *Alerts) AddTable(input string, table *media.Table) error {
	messages, err := aeat.Parse(table.XML)
	if err != nil {
		return err
	}

	heard := alertRecord{
		Alert:        Alert{BSID: table.BSID},
		Input:        input,
		Group:        table.Group,
		Heard:        cmp.Or(table.Arrived, a.now(input)).UTC(),
		ClockInDoubt: a.DoubtsClock != nil && a.DoubtsClock(input),
	}

	a.mu.Lock()
	defer a.mu.Unlock()

	if heard.BSID == 0 {
		heard.BSID = a.stationThatSent(messages, input)
	}

	listed, err := recordsOf(messages, heard)
	a.adopt(&heard, listed)

	reworded := map[*alertRecord]bool{}
	for _, m := range messages {
		key := heard.with(m).key()
		if r := listed[key]; r != nil && a.take(key, r) {
			reworded[a.records[key]] = true
		}
	}

	for key, r := range a.records {
		if r.station() == heard.station() {
			r.Input = input
		}

		if r.station() == heard.station() && r.Group == table.Group && listed[key] == nil && !r.Unlisted {
			r.Unlisted = true
			a.db.Put(store.TableAlerts, key, r)
		}
	}

	a.updateStatuses(reworded)
	a.forgetOldest()

	return err
}

// stationThatSent returns the bsid under which an input has heard any of some messages before, or 0. After each
// tuning, the AEAT is likely to come before the SLT.
func (a *Alerts) stationThatSent(messages []aeat.Message, input string) uint16 {
	byID := map[string]*aeat.Message{}
	for i := range messages {
		byID[messages[i].ID] = &messages[i]
	}

	for _, r := range a.records {
		if m := byID[r.ID]; m != nil && r.BSID != 0 && r.Input == input &&
			isSameMessage(&r.with(*m).Message, &r.Message) {
			return r.BSID
		}
	}

	return 0
}

// adopt gives a table's station to the records that lack a station: the records of the same input, and the records that
// the table repeats.
func (a *Alerts) adopt(heard *alertRecord, listed map[string]*alertRecord) {
	for key, r := range maps.Clone(a.records) {
		if r.BSID != 0 || heard.BSID == 0 {
			continue
		}

		repeat := listed[heard.with(r.Message).key()]
		if r.Input == heard.Input || (repeat != nil && isSameMessage(&repeat.Message, &r.Message)) {
			a.assign(key, r, heard.BSID)
		}
	}
}

// assign gives a record to a station. If that has a message with its id already, the one heard later stays.
func (a *Alerts) assign(key string, r *alertRecord, bsid uint16) {
	r.BSID = bsid
	if other := a.records[r.key()]; other != nil &&
		(other.Heard.After(r.Heard) || isSameMessage(&other.Message, &r.Message)) {
		r = other
	}

	delete(a.records, r.key())
	a.move(key, r)
}

// take notes that a message has been heard, and reports whether it is new or reworded.
func (a *Alerts) take(key string, heard *alertRecord) (isNew bool) {
	r := a.records[key]
	isNew = r == nil || !isSameMessage(&r.Message, &heard.Message)
	// A cancel that comes back may be meant for a later alert with the same id.
	hasComeBack := r != nil && r.Unlisted && heard.Heard.Sub(r.Heard).Abs() > unlistedTime
	if isNew || hasComeBack {
		a.serial++
		heard.Serial = a.serial
		if r != nil {
			heard.Status = r.Status
		}

		r = heard
		a.records[key] = r
	}

	isDue := r.Unlisted || r.ClockInDoubt != heard.ClockInDoubt || heard.Heard.Sub(r.storedAt).Abs() > storeInterval
	r.Heard = heard.Heard
	r.Group = heard.Group
	r.Unlisted = false
	r.ClockInDoubt = heard.ClockInDoubt
	if isDue {
		r.storedAt = r.Heard
		a.db.Put(store.TableAlerts, key, r)
	}

	return isNew
}

// forgetOldest keeps the history within its limit. What is in force goes last.
func (a *Alerts) forgetOldest() {
	bytes := 0
	for _, r := range a.records {
		bytes += r.size()
	}

	fits := func() bool { return a.Memory.Set(bytes) && len(a.records) <= maxAlerts }
	if fits() {
		return
	}

	keys := a.keysInOrder()
	isInForce := func(key string) bool { return a.records[key].Status == AlertActive }
	past := slices.DeleteFunc(slices.Clone(keys), isInForce)
	for _, key := range slices.Concat(past, keys) {
		if r := a.records[key]; r != nil && !fits() {
			bytes -= r.size()
			delete(a.records, key)
			a.db.Delete(store.TableAlerts, key)
		}
	}
}

func (a *Alerts) keysInOrder() []string {
	return slices.SortedFunc(maps.Keys(a.records), func(x, y string) int {
		return cmp.Compare(a.records[x].Serial, a.records[y].Serial)
	})
}

// updateStatuses works out each alert's status, stores and announces those that have changed or been
// reworded, and returns all keys in the order of arrival.
func (a *Alerts) updateStatuses(reworded map[*alertRecord]bool) (keys []string) {
	stations := map[string][]*alertRecord{}
	for _, r := range a.records {
		stations[r.station()] = append(stations[r.station()], r)
	}

	statuses := map[*alertRecord]AlertStatus{}
	for _, messages := range stations {
		maps.Copy(statuses, statusesOf(messages, a.now(messages[0].Input)))
	}

	keys = a.keysInOrder()
	for _, key := range keys {
		r := a.records[key]
		was := r.Status
		r.Status = statuses[r]
		if r.Status != was || reworded[r] {
			a.db.Put(store.TableAlerts, key, r)
			if r.Type != aeat.TypeCancel {
				a.changed(r.Alert, was)
			}
		}
	}

	return keys
}

// ClockProblem returns a sentence if an alert that is on the air is far from its own times by our clock, or "".
func (a *Alerts) ClockProblem() string {
	const tolerance = 3 * time.Hour

	a.mu.Lock()
	defer a.mu.Unlock()

	for _, r := range a.records {
		isOff := r.Effective.Sub(r.Heard) > tolerance || (!r.Expires.IsZero() && r.Heard.Sub(r.Expires) > tolerance)
		if isOff && r.ClockInDoubt && a.now(r.Input).Sub(r.Heard).Abs() < repeatTime {
			return "This machine's clock is hours away from the times of an alert that is on the air. Check the clock."
		}
	}

	return ""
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

// List returns the alerts that match accepts: the most urgent first, then the latest. One that several stations
// send word for word is there once. It also lets alerts take effect and expire.
func (a *Alerts) List(match func(*Alert) bool) []Alert {
	a.mu.Lock()
	defer a.mu.Unlock()

	var alerts []Alert
	byID := map[string][]*alertRecord{}
	for _, key := range slices.Backward(a.updateStatuses(nil)) {
		r := a.records[key]
		isCopy := func(other *alertRecord) bool {
			return other.Status == r.Status && isSameMessage(&other.Message, &r.Message)
		}
		if r.Type != aeat.TypeCancel && match(&r.Alert) && !slices.ContainsFunc(byID[r.ID], isCopy) {
			byID[r.ID] = append(byID[r.ID], r)
			alerts = append(alerts, r.Alert)
		}
	}

	slices.SortStableFunc(alerts, func(x, y Alert) int { return cmp.Compare(y.Priority, x.Priority) })

	return alerts
}
