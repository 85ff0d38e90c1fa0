package events

import (
	"bytes"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/wire/gz"
)

var service = media.ServiceID{BSID: 1, Service: 2}

func newHub() *Hub {
	return NewHub(func(_ media.ServiceID, position time.Duration) (time.Duration, bool) {
		return position - time.Second, true
	})
}

func TestEachEventIsDeliveredOnce(t *testing.T) {
	hub := newHub()
	own := hub.Subscribe(1)
	other := hub.Subscribe(9)
	for _, e := range []media.Event{
		{Source: media.FromMPD, ID: 1, Position: 3 * time.Second},
		{Source: media.FromEmsg, ID: 1},
		{ID: 1, Data: []byte("after a restart")},
		{Anonymous: true, Position: 1},
		{Anonymous: true, Position: 1},
		{Anonymous: true, Position: 2},
	} {
		require.NoError(t, hub.Publish(service, &e))
	}

	delivered := own.Take()
	require.Len(t, delivered, 4)
	require.Equal(t, 2*time.Second, delivered[0].Time)
	require.Empty(t, other.Take())
	require.Len(t, hub.Since(service, delivered[1].Sequence), 2)
}

func TestStalledSubscriberIsDropped(t *testing.T) {
	hub := newHub()
	stalled := hub.Subscribe(1)
	reading := hub.Subscribe(1)
	for id := range uint32(maxBacklog + 1) {
		require.NoError(t, hub.Publish(service, &media.Event{ID: id}))
		require.Len(t, reading.Take(), 1)
	}

	<-stalled.Dropped
	require.Len(t, hub.Since(service, 0), maxHistory)
}

func TestLargeObjectDataIsGzipped(t *testing.T) {
	hub := newHub()
	document := bytes.Repeat([]byte("<a/>"), 20_000)
	notifier := hub.NewNotifier(1, true)
	require.NoError(t, hub.Publish(service, &media.Event{
		Source:   media.FromEvti,
		Object:   []byte("box"),
		Document: document,
	}))

	frame := notifier.Notifications()[0]
	require.Equal(t, "\x00\x02\x01\x28\x00\x03box", string(frame[2:11]))
	inflated, err := gz.Inflate(frame[13:], len(document))
	require.NoError(t, err)
	require.Equal(t, document, inflated)

	for _, bad := range []string{
		"\x00",
		"\x00\x00\x00\x02\x12\x00\x00\x00\x00\x00",
		"\x00\x00\x00\x02\x10\x00\x00\x01x\x00\x00",
	} {
		_, err := notifier.Handle([]byte(bad))
		require.Error(t, err)
	}
}
