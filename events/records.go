package events

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/wire/aeat"
)

// alertRecord is the stored form of an alert.
type alertRecord struct {
	Alert
	Input string `json:"input"`
	Group uint8  `json:"group"`
	// Serial orders alerts as they were received.
	Serial uint64 `json:"serial"`
	// Heard is when an AEAT last listed the alert, and Unlisted is true if a later one has not.
	Heard    time.Time `json:"heard,omitzero"`
	Unlisted bool      `json:"unlisted,omitempty"`
	// ClockInDoubt is true if nothing then showed that the clock was right.
	ClockInDoubt bool `json:"clockInDoubt,omitempty"`

	storedAt time.Time
	bytes    int
}

// size returns about how much memory the alert takes.
func (r *alertRecord) size() int {
	if r.bytes == 0 {
		r.bytes = 512 + len(fmt.Sprint(r.Message))
	}

	return r.bytes
}

// station names the RF channel within which an aeaId is unique (A/331 §6.5): by its bsid, or else by its input.
func (r *alertRecord) station() string {
	if r.BSID == 0 {
		return strconv.Quote(r.Input)
	}

	return strconv.Itoa(int(r.BSID))
}

// key tells an alert from an update or a cancel that uses its id again.
func (r *alertRecord) key() string { return fmt.Sprintf("%s %q %q", r.station(), r.ID, r.Type) }

func (r *alertRecord) with(m aeat.Message) *alertRecord {
	record := *r
	record.Message = m
	record.bytes = 0
	record.Received = r.Heard
	if m.Type == aeat.TypeCancel {
		record.Refers = cmp.Or(m.Refers, m.ID)
	}

	return &record
}

// recordsOf returns a table's messages by their keys. Of two with one key, the graver stays.
func recordsOf(messages []aeat.Message, heard alertRecord) (records map[string]*alertRecord, err error) {
	records = map[string]*alertRecord{}
	for _, m := range messages[:min(len(messages), maxAlerts)] {
		// Without its places it is shown everywhere, which is better than nowhere.
		if len(fmt.Sprint(m)) > maxAlertSize {
			err = fmt.Errorf("alert %.40q is over the limit of %d bytes", m.ID, maxAlertSize)
			m.Locations = nil
			m.Media = nil
		}

		r := heard.with(m)
		other := records[r.key()]
		if len(fmt.Sprint(m)) <= maxAlertSize && (other == nil || compareGravity(&m, &other.Message) > 0) {
			records[r.key()] = r
		}
	}

	return records, err
}

func compareGravity(a, b *aeat.Message) int {
	return cmp.Or(
		cmp.Compare(a.Priority, b.Priority),
		a.Effective.Compare(b.Effective),
		strings.Compare(fmt.Sprint(a.Headlines, a.Texts), fmt.Sprint(b.Headlines, b.Texts)),
	)
}

// isSameMessage compares messages in their stored form, where an empty list and a missing list are alike.
func isSameMessage(a, b *aeat.Message) bool {
	first, firstErr := json.Marshal(a)
	second, secondErr := json.Marshal(b)

	return firstErr == nil && secondErr == nil && bytes.Equal(first, second)
}
