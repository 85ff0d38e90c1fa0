package tuner

import (
	"cmp"
	"context"
	"io"
	"log/slog"

	"github.com/atsc3gw/atsc3gw/cache"
	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/base/health"
	"github.com/atsc3gw/atsc3gw/internal/live"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/booking"
	"github.com/atsc3gw/atsc3gw/internal/store"
	"github.com/atsc3gw/atsc3gw/internal/tuner/pool"
	"github.com/atsc3gw/atsc3gw/receive"
	"github.com/atsc3gw/atsc3gw/receive/input"
)

// Config is what a Manager works with.
type Config struct {
	Spec     string
	Device   Device
	Clock    clock.Clock
	Log      *slog.Logger
	Faults   *fault.Counter
	Database *store.Database
	Store    *cache.Store
	// NewReceiver returns the receiver of an RF channel. It must pass its own sink through wrap.
	NewReceiver func(ctx context.Context, channel int, wrap func(receive.Sink) receive.Sink) *receive.Receiver
	// Wants reports whether files with some filter codes are worth a background scan.
	Wants func(codes []uint32) bool
	// ListsATSC1, if set, reports whether the device's ATSC 1.0 channels are to be listed.
	ListsATSC1 func() bool
	// KeepsListening, if set, reports whether an idle tuner is to go round the frequencies without a pause.
	KeepsListening func() bool
	// Changed is called whenever the state of the scan has changed.
	Changed func()
	// Channels is the first and last RF channel to scan.
	Channels [2]int
	// ChannelList, if set, names the RF channels to scan in the place of Channels.
	ChannelList []int
}

func (c *Config) channels() (channels []int) {
	if c.ChannelList != nil {
		return c.ChannelList
	}

	for channel := c.Channels[0]; channel <= c.Channels[1]; channel++ {
		channels = append(channels, channel)
	}

	return channels
}

// Manager is a pool of tuners. It is safe for concurrent use.
type Manager pool.Pool

// NewManager loads the frequencies that earlier scans have found.
func NewManager(config Config) *Manager {
	newReceiver := func(
		ctx context.Context,
		_ pool.Input,
		key pool.SinkKey,
		wrap func(receive.Sink) receive.Sink,
	) *receive.Receiver {
		// The caller has one sink for each RF channel, so a second device on the same channel must not use it.
		if key.Lane > 0 {
			return receive.New(wrap(receive.Discard{}), config.Faults)
		}

		return config.NewReceiver(ctx, key.Channel, wrap)
	}

	return (*Manager)(pool.New(pool.Config{
		Inputs:         []pool.Input{{Spec: config.Spec, Finder: config.Device.finder(), Faults: config.Faults}},
		Clock:          config.Clock,
		Log:            config.Log,
		Database:       config.Database,
		Store:          (*live.Store)(config.Store),
		NewReceiver:    newReceiver,
		Wants:          config.Wants,
		ListsATSC1:     config.ListsATSC1,
		KeepsListening: config.KeepsListening,
		Changed:        config.Changed,
		Channels:       config.channels(),
	}))
}

func (m *Manager) pool() *pool.Pool { return (*pool.Pool)(m) }

// Run looks for devices, and manages them until ctx ends and every tuner is free.
func (m *Manager) Run(ctx context.Context) { m.pool().Run(ctx) }

// Carries reports whether a service is on one of the manager's frequencies, or in a device's lineup.
func (m *Manager) Carries(id media.ServiceID) bool { return m.pool().Carries(id) }

// Want tunes a service for a client, who must go on asking to keep it.
func (m *Manager) Want(ctx context.Context, id media.ServiceID, client string) error {
	return m.pool().Want(ctx, id, client)
}

// Record tunes a service for a recording, which must go on asking to keep it. If all tuners are in use, it takes that
// of the viewer who has asked least lately, but never that of another recording.
func (m *Manager) Record(id media.ServiceID) error {
	return m.pool().Record(booking.Booking{ID: id.String(), Service: id})
}

// Need returns a name that two services share if one tuner receives both, and how many tuners can receive the service.
func (m *Manager) Need(id media.ServiceID) (tuning string, tuners int) { return m.pool().Need(id) }

// Aim keeps a tuner on an RF channel for a client, who must go on asking, and returns its latest reading or nil.
func (m *Manager) Aim(channel int, client string) (*Signal, error) {
	return m.pool().Aim(channel, client)
}

// SignalOf returns the latest reading of the tuner that receives a service, or nil.
func (m *Manager) SignalOf(id media.ServiceID) *Signal { return m.pool().SignalOf(id) }

// Scan returns the state of the scan.
func (m *Manager) Scan() Scan { return m.pool().Scan() }

// StartScan starts a scan, unless one is running.
func (m *Manager) StartScan() error { return m.pool().StartScan(pool.WholeHome) }

// StopScan ends the scan, and keeps what it has found.
func (m *Manager) StopScan() { m.pool().StopScan() }

// Status describes the devices as one input, and each of their tuners that is in use.
func (m *Manager) Status() (status input.Status, uses []Use) {
	all := m.pool().Status()
	status = all[0].Status
	uses = all[0].Uses
	for _, in := range all[1:] {
		uses = append(uses, in.Uses...)
		status.Packets += in.Packets
		status.Bytes += in.Bytes
		status.Dropped += in.Dropped
		status.Message = cmp.Or(status.Message, in.Message)
		if in.State == input.StateReceiving {
			status.State = in.State
		}
	}

	return status, uses
}

// Tuners returns how many tuners that can receive ATSC 3.0 have been found.
func (m *Manager) Tuners() int { return m.pool().NextGenTuners() }

// Health returns what is wrong with the devices, for the gateway's list of that.
func (m *Manager) Health() []health.Entry { return m.pool().Health() }

// Report writes a zip file for a bug report: a device's answers, and a few seconds of each kind of stream. It leaves
// out DeviceAuth. It takes the given RF channel, or for 0 the first that is known or found.
func (m *Manager) Report(ctx context.Context, out io.Writer, channel int, version string) error {
	return m.pool().Report(ctx, out, channel, version)
}
