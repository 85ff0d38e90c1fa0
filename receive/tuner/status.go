package tuner

import (
	"fmt"
	"maps"
	"slices"

	"github.com/atsc3gw/atsc3gw/receive/input"
)

// Use describes a tuner that is in use.
type Use struct {
	Channel int      `json:"rfChannel"`
	Purpose Purpose  `json:"purpose"`
	PLPs    []int    `json:"plps,omitempty"`
	Signal  *Signal  `json:"signal,omitempty"`
	Clients []string `json:"clients,omitempty"`
}

// Status describes the device as an input, and each of its tuners that is in use.
func (m *Manager) Status() (status input.Status, uses []Use) {
	m.mu.Lock()
	defer m.mu.Unlock()

	status = input.Status{
		Spec:    m.config.Spec,
		State:   input.StateIdle,
		Time:    m.config.Clock.Now().UTC(),
		Packets: m.packets,
		Bytes:   m.bytes,
	}

	if m.tuners == 0 {
		status.State = input.StateWaiting
	}

	if m.problem != nil {
		status.Message = m.problem.Error()
	}

	for _, channel := range slices.Sorted(maps.Keys(m.tunings)) {
		t := m.tunings[channel]
		use := Use{Channel: channel, Purpose: t.purpose, PLPs: t.plps, Signal: t.signal}
		for v := range t.viewers {
			use.Clients = append(use.Clients, v.client)
		}

		slices.Sort(use.Clients)
		use.Clients = slices.Compact(use.Clients)
		uses = append(uses, use)
		if t.input == nil {
			continue
		}

		own := t.input.Status()
		status.Packets += own.Packets
		status.Bytes += own.Bytes
		status.Dropped += own.Dropped
		if status.State != input.StateReceiving {
			status.State = own.State
		}

		if t.failure != nil {
			own.Message = t.failure.Error()
		}

		if own.Message != "" && own.Message != errOtherPLPs.Error() {
			status.Message = fmt.Sprintf("RF channel %d: %s", channel, own.Message)
		}
	}

	return status, uses
}
