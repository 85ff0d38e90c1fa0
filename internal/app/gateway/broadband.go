package gateway

import (
	"context"

	"github.com/atsc3gw/atsc3gw/cache"
	"github.com/atsc3gw/atsc3gw/httpapi"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/receive"
	"github.com/atsc3gw/atsc3gw/receive/broadband"
	"github.com/atsc3gw/atsc3gw/receive/input"
)

const broadbandName = "broadband"

func (g *Gateway) allowsBroadband() bool { return g.components.Settings.Get().Broadband }

func (g *Gateway) followBroadband(ctx context.Context) {
	newSink := func() *sink {
		return &sink{
			Feed:    g.components.Store.NewFallback(),
			gateway: g,
			name:    broadbandName,
			faults:  &g.broadbandFaults,
		}
	}

	broadband.Run(ctx, broadband.Config{
		Clock:   g.config.Clock,
		Client:  g.client,
		Store:   (*cache.Store)(g.components.Store),
		Faults:  &g.broadbandFaults,
		Allowed: g.allowsBroadband,
		Strict:  func() bool { return g.components.Settings.Get().StrictSignatures },
		Roots:   g.config.Roots,
		NewSink: func() receive.Sink { return newSink() },
		AddGuide: func(id media.ServiceID, unit []byte) {
			newSink().storeFile(id, &media.File{Name: "guide", Data: unit, Arrived: g.components.Store.Now(id.BSID)},
				true)
		},
	})
}

// broadbandStatus lists broadband as an input once it has been used.
func (g *Gateway) broadbandStatus() []httpapi.InputStatus {
	requests, bytes := g.client.Totals()
	if requests == 0 {
		return nil
	}

	status := input.Status{
		Spec:    broadbandName,
		State:   input.StateIdle,
		Time:    g.config.Clock.Now().UTC(),
		Packets: requests,
		Bytes:   bytes,
	}

	if g.allowsBroadband() {
		status.State = input.StateReceiving
	}

	return []httpapi.InputStatus{{Status: status, Faults: g.broadbandFaults.Counts()}}
}
