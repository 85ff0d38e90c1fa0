package gateway

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/atsc3gw/atsc3gw/cache"
	"github.com/atsc3gw/atsc3gw/httpapi"
	"github.com/atsc3gw/atsc3gw/internal/fault"
	"github.com/atsc3gw/atsc3gw/internal/station"
	"github.com/atsc3gw/atsc3gw/receive"
	"github.com/atsc3gw/atsc3gw/receive/input"
)

// source is one input, and the receive.Sink that spreads what it brings.
type source struct {
	*cache.Feed
	gateway *Gateway
	name    string
	input   *input.Input
	faults  fault.Counter
}

func (g *Gateway) openSources() error {
	for i, spec := range g.config.Inputs {
		if slices.Contains(g.config.Inputs[:i], spec) {
			return fmt.Errorf("input %s is given twice", spec)
		}
		if err := g.addSource(func(o input.Options) (*input.Input, error) { return input.Open(spec, o) }); err != nil {
			return err
		}
	}
	if g.config.Demo == nil {
		return nil
	}
	return g.addSource(func(o input.Options) (*input.Input, error) {
		o.Lead, o.Loop = station.Lead, false
		return input.FromReader("demo", g.config.Demo, o), nil
	})
}

func (g *Gateway) addSource(open func(input.Options) (*input.Input, error)) (err error) {
	s := &source{gateway: g}
	s.input, err = open(input.Options{
		Clock: g.config.Clock, Faults: &s.faults, Log: g.config.Log, Stdin: g.config.Stdin,
		RealTime: g.config.RealTime, Loop: g.config.Loop,
	})
	if err != nil {
		return err
	}
	s.name = s.input.Status().Spec
	s.Feed = g.parts.Store.NewFeed(s.name, s.input.Now)
	g.sources = append(g.sources, s)
	return nil
}

func (g *Gateway) inputStatuses() []httpapi.InputStatus {
	statuses := []httpapi.InputStatus{}
	for _, s := range g.sources {
		statuses = append(statuses, httpapi.InputStatus{Status: s.input.Status(), Faults: s.faults.Counts()})
	}
	return statuses
}

func (s *source) run(ctx context.Context) {
	drained := func() {
		s.End()
		s.gateway.inbox.drain(ctx)
		s.gateway.parts.Apps.ClearCaches()
		_ = s.gateway.parts.Database.Flush() // the status shows a failure
	}
	switch err := s.input.Run(ctx, receive.New(s, &s.faults), drained); {
	case err == nil:
		s.gateway.config.Log.Info("the capture has ended; its services stay as recordings", "input", s.name)
	case !errors.Is(err, context.Canceled):
		s.gateway.config.Log.Error(err.Error())
	}
}
