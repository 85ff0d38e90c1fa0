package gateway

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/atsc3gw/atsc3gw/httpapi"
	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/base/memory"
	"github.com/atsc3gw/atsc3gw/internal/base/redact"
	"github.com/atsc3gw/atsc3gw/internal/station"
	"github.com/atsc3gw/atsc3gw/internal/tuner/hdhomerun"
	"github.com/atsc3gw/atsc3gw/receive"
	"github.com/atsc3gw/atsc3gw/receive/input"
)

// signalInput is an input that brings one signal.
type signalInput struct {
	*sink
	input    *input.Input
	receiver *receive.Receiver
	// port joins the input to others that carry the same broadcast. It is nil if there is only one input.
	port *receive.Port
}

func (g *Gateway) openInputs() error {
	for i, spec := range g.config.Inputs {
		if err := g.openInput(spec, slices.Contains(g.config.Inputs[:i], spec)); err != nil {
			return err
		}
	}

	g.assemblePool()
	if g.config.Demo == nil {
		return nil
	}

	return g.addInput(func(o input.Options) (*input.Input, error) {
		o.Lead = station.Lead
		o.Loop = false
		return input.FromReader("demo", g.config.Demo, o), nil
	})
}

func (g *Gateway) openInput(spec string, isRepeated bool) error {
	// A server's front page may be a tuner's, or an endless capture that a second request would disturb.
	var connection *input.Connection
	if hdhomerun.IsFrontPage(spec) {
		connection = input.Connect(spec)
		if connection.IsPage(g.config.Clock.After(time.Second)) {
			connection.Close()
			connection = nil
		}
	}

	if connection == nil {
		if isTunable, err := g.openTunable(spec); isTunable {
			return err
		}
	}

	if isRepeated {
		if connection != nil {
			connection.Close()
		}

		return fmt.Errorf("input %s is given twice", redact.URL(spec))
	}

	return g.addInput(func(o input.Options) (*input.Input, error) {
		o.Connection = connection
		return input.Open(spec, o)
	})
}

func (g *Gateway) addInput(open func(input.Options) (*input.Input, error)) error {
	faults := new(fault.Counter)
	in, err := open(input.Options{
		Clock:    g.config.Clock,
		Faults:   faults,
		Log:      g.config.Log,
		Stdin:    g.config.Stdin,
		RealTime: g.config.RealTime,
		Loop:     g.config.Loop,
	})

	if err == nil {
		g.inputs = append(g.inputs, &signalInput{sink: g.newSink(in.Status().Spec, in.Now, faults), input: in})
	}

	return err
}

// newReceiver returns the receiver of a signal. It gives its media to out, which is the signal's sink or wraps that.
func (g *Gateway) newReceiver(
	ctx context.Context,
	signal *sink,
	out receive.Sink,
	now func() time.Time,
) *receive.Receiver {
	r := receive.New(out, signal.faults)
	r.SetTap(g.components.Notifications.NewReceiver(now, signal.faults))
	r.OnAlertTable = signal.addAlerts
	if !g.hasOwnClock(signal.name) {
		r.OnAirTime = signal.noteAirTime
	}

	r.SetAccount(g.components.Memory.Account(memory.Reception))
	r.Log = g.config.Log
	r.Watch = g.watchdog.Add("reception")
	r.Keys.Roots = g.config.Roots
	r.Background = true
	r.Fetch = func(url string, from, to int) ([]byte, error) { return g.client.Range(ctx, url, from, to) }
	r.Policy = func() receive.Policy {
		values := g.components.Settings.Get()
		return receive.Policy{Broadband: values.Broadband, Strict: values.StrictSignatures}
	}

	return r
}

func (g *Gateway) startInputs(ctx context.Context) {
	if tuners := g.tunables.pool; tuners != nil {
		g.workers.Go(func() { tuners.Run(ctx) })
	}

	// The mixer must know all inputs before any of them runs.
	for _, in := range g.inputs {
		in.receiver = g.newReceiver(ctx, in.sink, in, in.input.Now)
		in.receiver.Background = g.config.RealTime || in.input.IsLive()
		if len(g.inputs) > 1 {
			in.port = g.mixer.Add(in.receiver, in.input.IsFile())
		}
	}

	for _, in := range g.inputs {
		g.workers.Go(func() { in.run(ctx) })
	}
}

func (g *Gateway) inputStatuses() []httpapi.InputStatus {
	statuses := []httpapi.InputStatus{}
	for _, s := range g.inputs {
		statuses = append(statuses, httpapi.InputStatus{Status: s.input.Status(), Faults: s.faults.Counts()})
	}

	statuses = append(statuses, g.tunables.statuses()...)

	return append(statuses, g.broadbandStatus()...)
}

// run receives until the input ends or ctx does.
func (s *signalInput) run(ctx context.Context) {
	g := s.gateway
	var receiver input.Receiver = s.receiver
	leave := func() {}
	if s.port != nil {
		receiver = s.port
		leave = sync.OnceFunc(s.port.End)
	}
	defer s.receiver.Close()
	defer leave()
	drained := func() {
		leave()
		s.End()
		g.offerAlerts()
		<-g.prober.Probed() // a capture has not ended for viewers until its conversions are offered
		g.fileWork.drain(ctx)
		g.components.Apps.ClearCaches()
		_ = g.components.Database.Flush() // the status shows a failure
	}

	err := s.input.Run(ctx, receiver, drained)
	switch {
	case err == nil:
		g.config.Log.Info("the capture has ended; what it held can still be played", "input", s.name)
	case !errors.Is(err, context.Canceled):
		g.config.Log.Error(err.Error())
		g.watchdog.Fail(errors.New("an input has failed; the status and the log say why"))
	}
}

// awaitCaptures gives capture files a moment to list their services. A script that starts the gateway asks for one
// as soon as it answers, and would be told that there is none.
func (g *Gateway) awaitCaptures(ctx context.Context) {
	const patience = 300 * time.Millisecond

	if !slices.ContainsFunc(g.inputs, func(in *signalInput) bool { return in.input.IsFile() }) {
		return
	}

	timeout := g.config.Clock.After(patience)
	watcher := g.components.Updates.Watch()
	defer watcher.Close()

	for len(g.components.Store.Services()) == 0 {
		select {
		case <-watcher.Ready:
		case <-timeout:
			return
		case <-ctx.Done():
			return
		}
	}
}
