package broadband

import (
	"context"
	"time"

	"github.com/atsc3gw/atsc3gw/events"
	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/wire/event"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
)

const subprotocol = "EventNotify"

// followEvents holds the Dynamic Event WebSocket open while somebody watches (A/337 §5.5).
func (f *serviceFetcher) followEvents(ctx context.Context) {
	if f.aei != nil {
		f.count(ctx, f.addAEI(f.aei))
		f.aei = nil
	}

	address := f.url(lls.URLEvents)
	wanted := f.aired.Watched && address != ""
	switch {
	case wanted && f.stopListening == nil:
		ctx, f.stopListening = context.WithCancel(ctx)
		f.running.Go(func() { f.listen(ctx, address) })
	case !wanted && f.stopListening != nil:
		f.stopListening()
		f.stopListening = nil
	}
}

// listen connects to the WebSocket again and again, until ctx ends.
func (f *serviceFetcher) listen(ctx context.Context, address string) {
	enqueue := func(frame []byte) {
		select {
		case f.notifications <- frame:
		case <-ctx.Done():
		}
	}

	for {
		f.count(ctx, f.Client.Listen(ctx, address, subprotocol, enqueue))
		if clock.Sleep(ctx, f.Clock, retryInterval) != nil {
			return
		}
	}
}

func (f *serviceFetcher) addNotification(data []byte) error {
	frame, err := event.ParseNotification(data)
	if err != nil || frame.Action != event.ActionNotify || frame.ServiceID != f.id.Service {
		return err
	}

	message, err := event.ParseObject(frame.Type, frame.Information)
	if err != nil {
		return err
	}

	if message.Scheme == events.TableScheme && message.Value == events.TableValue {
		f.dueAt = time.Time{}
		f.nextURL = ""
	}

	e := media.NewEvent([]media.EventSource{media.FromEmsg, media.FromEvti}[frame.Type], &message, 0)
	e.Object = frame.Information
	e.Arrived = f.aired.Now
	if !message.Absolute {
		e.Position = media.Immediately // its segment is not at hand
	}

	f.sink.AddEvent(f.id, e)
	return nil
}

func (f *serviceFetcher) addAEI(document []byte) error {
	aei, err := event.ParseAEI(document)
	if err == nil {
		for _, stream := range aei.Streams {
			for _, listed := range stream.Events {
				f.AddEvent(media.NewListedEvent(aei, &stream, &listed, document, f.aired.Now))
			}
		}
	}

	return err
}
