package pool

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/tuner/driver"
	"github.com/atsc3gw/atsc3gw/receive/input"
)

// Use describes a tuner that is in use.
type Use struct {
	Channel int            `json:"rfChannel"`
	Purpose Purpose        `json:"purpose"`
	PLPs    []int          `json:"plps,omitempty"`
	Signal  *driver.Signal `json:"signal,omitempty"`
	Clients []string       `json:"clients,omitempty"`
	// Number is the lineup's number if the tuner gives a device stream, and not the raw signal. Channel is then 0.
	Number string       `json:"number,omitempty"`
	Source media.Source `json:"source,omitempty"`
}

// InputStatus describes an input, and each tuner of its devices that is in use.
type InputStatus struct {
	input.Status
	Uses []Use
}

// Status describes the inputs, in the order of Config.Inputs.
func (p *Pool) Status() (all []InputStatus) {
	p.mu.Lock()
	defer p.mu.Unlock()

	byChannel := func(a, b *reception) int {
		return cmp.Or(a.tuning.Service.Compare(b.tuning.Service), a.tuning.Channel-b.tuning.Channel)
	}

	receptions := slices.SortedStableFunc(slices.Values(p.board.open), byChannel)
	for _, in := range p.roster.inputs {
		status := InputStatus{Status: input.Status{
			Spec:    in.Spec,
			State:   input.StateIdle,
			Message: textOf(p.roster.problemOf(in)),
			Time:    p.config.Clock.Now().UTC(),
			Packets: in.packets,
			Bytes:   in.bytes,
		}}

		if !in.hasFound || status.Message != "" {
			status.State = input.StateWaiting
		}

		for _, rx := range receptions {
			if rx.foundBy == in {
				status.add(rx, p.coverage)
			}
		}

		all = append(all, status)
	}

	return all
}

func (status *InputStatus) add(rx *reception, cov *coverage) {
	p := rx.progress()
	u := rx.currentUse()
	name := fmt.Sprint("RF channel ", rx.tuning.Channel)
	described := Use{Channel: rx.tuning.Channel, Purpose: u.purpose, PLPs: rx.deliveredPLPs(), Signal: p.signal}
	if !rx.isRaw() {
		stream, _ := cov.streams.Of(rx.tuning.Service)
		name = "Channel " + rx.tuning.Number
		described.Number = rx.tuning.Number
		described.Source = stream.Source
	}

	for _, h := range u.holders {
		described.Clients = append(described.Clients, h.client)
	}

	slices.Sort(described.Clients)
	described.Clients = slices.Compact(described.Clients)
	status.Uses = append(status.Uses, described)
	if p.input == nil {
		return
	}

	own := p.input.Status()
	status.Packets += own.Packets
	status.Bytes += own.Bytes
	status.Dropped += own.Dropped
	if status.State != input.StateReceiving {
		status.State = own.State
	}

	if message := cmp.Or(textOf(p.failure), own.Message); message != "" && message != errOtherPLPs.Error() {
		status.Message = name + ": " + message
	}
}

// NextGenTuners returns how many tuners that can receive ATSC 3.0 have been found.
func (p *Pool) NextGenTuners() int {
	p.mu.Lock()
	defer p.mu.Unlock()

	return p.roster.nextGenTuners()
}
