package events

import (
	"reflect"
	"slices"
	"sync"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/wire/aeat"
)

const maxScreenRequests = 1024

// Screens knows which services' pictures should be left uncovered (A/331 §6.6).
// The zero value is ready to use.
type Screens struct {
	mu       sync.Mutex
	requests []screenRequest
}

type screenRequest struct {
	aeat.KeepClear
	input    string
	group    uint8
	received time.Time
}

// AddTable reads an OnscreenMessageNotification, which replaces the earlier requests of its LLS group. A
// request that is unchanged keeps the time at which it was first received.
func (s *Screens) AddTable(input string, table *media.Table) error {
	listed, err := aeat.ParseOnscreen(table.XML)
	if err != nil {
		return err
	}

	s.mu.Lock()
	defer s.mu.Unlock()

	requests := slices.DeleteFunc(slices.Clone(s.requests), func(r screenRequest) bool {
		return r.input == input && r.group == table.Group
	})
	for _, k := range listed[:min(len(listed), maxScreenRequests-len(requests))] {
		r := screenRequest{KeepClear: k, input: input, group: table.Group, received: table.Arrived}
		i := slices.IndexFunc(s.requests, func(old screenRequest) bool { return reflect.DeepEqual(old.KeepClear, k) })
		if i >= 0 {
			r.received = s.requests[i].received
		}

		requests = append(requests, r)
	}

	s.requests = requests
	return nil
}

// KeepClear reports whether nothing should cover a service's picture now.
func (s *Screens) KeepClear(id media.ServiceID, now time.Time) bool {
	s.mu.Lock()
	defer s.mu.Unlock()

	return slices.ContainsFunc(s.requests, func(r screenRequest) bool {
		return r.Set && r.Covers(id.BSID, id.Service) && now.Before(r.received.Add(r.Duration))
	})
}
