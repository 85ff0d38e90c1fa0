package tuner

import (
	"context"
	"io"
	"log/slog"
	"net"
	"os"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/cache"
	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/station"
	"github.com/atsc3gw/atsc3gw/internal/station/simulator"
	"github.com/atsc3gw/atsc3gw/internal/testkit"
	"github.com/atsc3gw/atsc3gw/internal/testkit/broadcast"
	"github.com/atsc3gw/atsc3gw/internal/tuner/hdhomerun"
	"github.com/atsc3gw/atsc3gw/receive"
	"github.com/atsc3gw/atsc3gw/receive/input"
)

type servicesOnly struct{ *cache.Feed }

func (servicesOnly) AddFile(media.ServiceID, *media.File)   {}
func (servicesOnly) AddEvent(media.ServiceID, *media.Event) {}

func newManager(t *testing.T, d Device) *Manager {
	t.Helper()
	services := cache.NewStore(clock.Wall{}, time.Minute, 1<<30)
	feed := services.NewFeed("tuner", time.Now)
	faults := new(fault.Counter)

	return NewManager(Config{
		Spec:     "hdhomerun://tuner.test",
		Device:   d,
		Clock:    clock.Wall{},
		Log:      slog.New(slog.DiscardHandler),
		Faults:   faults,
		Database: broadcast.Database(t),
		Store:    services,
		Wants:    func([]uint32) bool { return true },
		Changed:  func() {},
		Channels: [2]int{19, 21},
		NewReceiver: func(_ context.Context, _ int, wrap func(receive.Sink) receive.Sink) *receive.Receiver {
			return receive.New(wrap(servicesOnly{feed}), faults)
		},
	})
}

func TestTheReleasedManagerScansAndTunes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		unit := &simulator.Tuner{Clock: clock.Wall{}, Formats: []string{"dbg"}}
		unit.Stations = map[int]station.Options{20: {}}
		connect := testkit.ServeInMemory(t, unit)
		dial := func(_ context.Context, _, address string) (net.Conn, error) {
			if address == "tuner.test:65001" {
				return nil, net.ErrClosed
			}

			return connect(), nil
		}

		m := newManager(t, device{hdhomerun.NewNetwork(dial, nil).NewFinder("tuner.test")})
		require.ErrorIs(t, m.StartScan(), ErrUnavailable)
		go m.Run(t.Context())

		<-time.After(time.Second)
		require.Equal(t, 2, m.Tuners())
		require.NoError(t, m.StartScan())
		<-time.After(10 * time.Second)
		require.Equal(t, Scan{State: "ready", Done: 3, Total: 3, Found: 1}, m.Scan())

		_, uses := m.Status()
		require.Equal(t, Visiting, uses[0].Purpose)
		require.EqualValues(t, "visiting", Visiting)

		id := broadcast.Pattern
		require.True(t, m.Carries(id))
		require.NoError(t, m.Want(t.Context(), id, "phone"))
		require.NoError(t, m.Record(id))
		signal, err := m.Aim(20, "phone")
		require.NoError(t, err)
		require.Equal(t, &Signal{Strength: 87, Quality: 93}, signal)
		require.Equal(t, signal, m.SignalOf(id))

		tuning, tuners := m.Need(id)
		require.Equal(t, "RF 20", tuning)
		require.Equal(t, 2, tuners)

		status, uses := m.Status()
		require.Equal(t, input.StateReceiving, status.State)
		clients := []string{"a recording", "phone"}
		require.Equal(t, []Use{
			{Channel: 20, Purpose: Watching, PLPs: []int{0, 1}, Signal: signal, Clients: clients},
		}, uses)
		require.Empty(t, m.Health())

		require.NoError(t, m.StartScan())
		m.StopScan()
		require.Equal(t, "ready", m.Scan().State)
	})
}

func TestACommandedDeviceIsCheckedAndHasNoReport(t *testing.T) {
	_, err := NewCommanded("udp://alp0", "zap")
	require.ErrorContains(t, err, "{hz}")

	d, err := NewCommanded("udp://"+loopbackName(t), os.Args[0]+" {channel}")
	require.NoError(t, err)
	require.ErrorIs(t, newManager(t, d).Report(t.Context(), io.Discard, 0, "1"), ErrNoReport)
}

func loopbackName(t *testing.T) string {
	t.Helper()
	first, err := net.InterfaceByIndex(1)
	require.NoError(t, err)

	return first.Name
}
