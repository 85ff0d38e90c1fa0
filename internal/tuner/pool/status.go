package pool

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/receive/input"
)

// Use describes a tuner that is in use.
type Use struct {
	Channel int      `json:"rfChannel"`
	Purpose Purpose  `json:"purpose"`
	PLPs    []int    `json:"plps,omitempty"`
	Signal  *Signal  `json:"signal,omitempty"`
	Clients []string `json:"clients,omitempty"`
	// Number is the device's own channel if the tuner gives its stream, and not the raw signal. Channel is then 0.
	Number string       `json:"number,omitempty"`
	Source media.Source `json:"source,omitempty"`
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

	byChannel := func(a, b *tuning) int { return cmp.Or(a.service.Compare(b.service), a.channel-b.channel) }
	for _, t := range slices.SortedFunc(slices.Values(m.allTunings()), byChannel) {
		name := fmt.Sprint("RF channel ", t.channel)
		use := Use{Channel: t.channel, Purpose: t.purpose, PLPs: t.plps, Signal: t.signal}
		if t.standIn != nil {
			name = "Channel " + t.standIn.Number
			use.Number = t.standIn.Number
			use.Source = t.standIn.source
		}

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
			status.Message = name + ": " + own.Message
		}
	}

	return status, uses
}

// Tuners returns how many the device has that can do ATSC 3.0, or 0 until it is found.
func (m *Manager) Tuners() int {
	m.mu.Lock()
	defer m.mu.Unlock()

	return m.tuners
}
