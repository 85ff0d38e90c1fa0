package pool

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/home/access"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/tuner/driver"
)

var (
	errNoCarrier = fmt.Errorf(
		"%w: the tuner that receives this channel has not been found; check its power and its cable",
		ErrUnavailable,
	)
	errCrowded = fmt.Errorf("%w: there are too many viewers", ErrUnavailable)
)

// Carries reports whether a service is on a frequency or in a lineup of any device.
func (p *Pool) Carries(id media.ServiceID) bool {
	p.mu.Lock()
	defer p.mu.Unlock()

	return p.coverage.carries(id)
}

// Want tunes a service for a client, who must go on asking to keep it. It does nothing for a service that needs no
// tuner. A guest, as access.IsGuest tells, is not told why it is refused.
func (p *Pool) Want(ctx context.Context, id media.ServiceID, client string) error {
	h := holder{client: client, service: id, isGuest: access.IsGuest(ctx)}
	for waited := time.Duration(0); ; waited += stepInterval {
		// A viewer who changes channel will soon be seen to have left the last one.
		mayPass, err := p.wantOnce(h)
		if mayPass && waited <= leaveTime && clock.Sleep(ctx, p.config.Clock, stepInterval) == nil {
			continue
		}

		if err != nil && h.isGuest {
			return ErrUnavailable
		}

		return err
	}
}

func (p *Pool) wantOnce(h holder) (mayPass bool, err error) {
	p.mu.Lock()
	defer p.mu.Unlock()

	if len(p.coverage.needs(h.service)) == 0 {
		return false, nil
	}

	return p.serve(p.demands.ask(h, p.config.Clock.Now()))
}

// serve finds a tuner for a demand that has none. mayPass is true if its refusal is worth another try shortly.
func (p *Pool) serve(d *demand) (mayPass bool, err error) {
	if d == nil {
		return false, errCrowded
	}

	if d.reception == nil {
		p.share(p.config.Clock.Now())
	}

	if d.reception != nil && p.isRunning() {
		return false, nil
	}

	needs := p.coverage.needs(d.service)
	switch {
	case p.ctx != nil && p.ctx.Err() != nil:
		return false, errors.Join(ErrUnavailable, p.ctx.Err())
	case p.roster.isSearching() && !d.isRecording, len(p.roster.devices) == 0:
		return p.roster.isSearching(), p.notFoundError()
	case len(needs) > 0 && len(needs[0]) == 0:
		return false, errNoCarrier
	}

	isChanging, err := p.demands.busyError(d.holder, p.nameOf)

	return isChanging && !d.isGuest, err
}

func (p *Pool) notFoundError() error { return errors.Join(ErrUnavailable, p.roster.problem()) }

func (p *Pool) nameOf(id media.ServiceID) string {
	service := p.config.Store.Service(id)
	if service == nil {
		return "the signal meter"
	}

	snapshot, _ := service.Snapshot()

	return strings.TrimSpace(snapshot.Channel() + " " + snapshot.Entry.Name)
}

// Aim keeps a tuner on an RF channel for a client, who must go on asking, and returns its latest reading or nil.
func (p *Pool) Aim(channel int, client string) (*driver.Signal, error) {
	p.mu.Lock()
	defer p.mu.Unlock()

	// One client has one meter, so the channel that it measured before gives way at once.
	for h := range p.demands {
		if h.client == client && h.channel != 0 && h.channel != channel {
			delete(p.demands, h)
		}
	}

	d := p.demands.ask(holder{client: client, channel: channel}, p.config.Clock.Now())
	if _, err := p.serve(d); err != nil {
		return nil, err
	}

	return d.reception.progress().signal, nil
}

// SignalOf returns the latest reading of the tuner that receives a service, or nil.
func (p *Pool) SignalOf(id media.ServiceID) *driver.Signal {
	p.mu.Lock()
	defer p.mu.Unlock()

	for _, rx := range p.board.open {
		if slices.Contains(servicesOf(rx, p.coverage), id) {
			return rx.progress().signal
		}
	}

	return nil
}
