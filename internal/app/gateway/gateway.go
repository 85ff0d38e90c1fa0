// Package gateway wires inputs, reception, the cache and the routes together.
package gateway

import (
	"cmp"
	"context"
	"crypto/x509"
	"errors"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"os"
	"sync"
	"time"

	"github.com/atsc3gw/atsc3gw/cache"
	"github.com/atsc3gw/atsc3gw/discovery"
	"github.com/atsc3gw/atsc3gw/events"
	"github.com/atsc3gw/atsc3gw/events/dvb"
	"github.com/atsc3gw/atsc3gw/httpapi"
	"github.com/atsc3gw/atsc3gw/internal/apps"
	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/base/memory"
	"github.com/atsc3gw/atsc3gw/internal/guide"
	"github.com/atsc3gw/atsc3gw/internal/home/access"
	"github.com/atsc3gw/atsc3gw/internal/home/identity"
	"github.com/atsc3gw/atsc3gw/internal/home/settings"
	"github.com/atsc3gw/atsc3gw/internal/ingest/fetch"
	"github.com/atsc3gw/atsc3gw/internal/output/sendfile"
	"github.com/atsc3gw/atsc3gw/internal/output/transcode"
	"github.com/atsc3gw/atsc3gw/internal/store"
	"github.com/atsc3gw/atsc3gw/receive"
)

const shutdownTime = 3 * time.Second

// Config is a gateway's settings.
type Config struct {
	Clock   clock.Clock
	Log     *slog.Logger
	Version string
	Stdin   io.Reader

	Inputs []string
	// Demo, if set, is the built-in station's signal, as one more input.
	Demo         io.Reader
	TuneCommand  string
	ScanChannels [2]int
	RealTime     bool
	Loop         bool
	Timeshift    time.Duration
	DataDir      string // "" to keep nothing
	FileQuota    int64
	Memory       int64 // for the live windows, or 0 to go by the machine

	FFmpeg, Encoder, EncoderDevice string
	MaxConversions                 int // 0 for none
	Announce                       bool

	Password     string
	Hosts        []string
	AppPorts     [2]int
	AlertWebhook string
	Roots        []*x509.Certificate
	// Notifications may name SDP files and filters.
	Notifications dvb.Config
	// Settings overrule the stored ones, where they are set.
	Settings settings.Values
}

// Gateway is the whole program, less its command line.
type Gateway struct {
	config Config
	// components holds what both reception and the routes use.
	components      httpapi.Config
	inputs          []*signalInput
	tunables        []*tunableInput
	fileWork        *workQueue
	webhook         *events.Webhook
	mixer           receive.Mixer
	client          *fetch.Client
	broadbandFaults fault.Counter
	// workers counts what has something to do before the program ends.
	workers sync.WaitGroup
	// announced sums up the services and apps as they were last announced.
	announced map[events.Topic]string
}

// New opens the data and the inputs. The caller must run the gateway.
func New(config Config) (*Gateway, error) {
	g := &Gateway{config: config, fileWork: newWorkQueue(), announced: map[events.Topic]string{}}
	db, err := store.OpenDatabase(config.DataDir, config.Log)
	if err != nil {
		return nil, err
	}

	err = g.assemble(db)
	if err == nil {
		err = g.openInputs()
	}

	if err != nil {
		db.Close()
		return nil, err
	}

	return g, nil
}

func (g *Gateway) assemble(db *store.Database) (err error) {
	config := &g.config
	p := &g.components
	*p = httpapi.Config{
		Clock:    config.Clock,
		Log:      config.Log,
		Version:  config.Version,
		Inputs:   g.inputStatuses,
		Database: db,
		Store: cache.NewStore(config.Clock, config.Timeshift,
			cmp.Or(config.Memory, memory.DefaultBudget(os.DirFS("/")))),
		Files:   cache.NewFiles(db, cmp.Or(config.FileQuota, cache.DefaultQuota)),
		Events:  events.NewHub(g.locate),
		Alerts:  events.NewAlerts(db, g.inputTime, g.alertChanged),
		Origins: apps.NewOrigins(db, config.AppPorts[0], config.AppPorts[1]),
		Popular: new(sendfile.Files),
		Screens: new(events.Screens),
		Updates: new(events.Updates),
	}

	p.Store.Restore(db)
	p.Identity = identity.Load(db)
	p.Renditions.Pool = transcode.NewPool(sync.OnceValue(g.probeFFmpeg), config.MaxConversions, config.Clock,
		config.Log)
	p.Guide = guide.New(db, p.Store.Now)
	g.client = fetch.New(config.Version, g.allowsBroadband)
	p.Apps = &apps.Catalog{
		Store:  p.Store,
		Files:  p.Files,
		Strict: func() bool { return p.Settings.Get().StrictSignatures },
	}

	p.Settings, err = settings.Open(db, config.Settings)
	if err != nil {
		return err
	}

	p.Guard, err = access.New(db, config.Clock, config.Password, config.Hosts)
	if err != nil {
		return err
	}

	config.Notifications.Clock = config.Clock
	config.Notifications.Changed = func() { p.Updates.Changed(events.TopicNotifications) }
	p.Notifications, err = dvb.NewCenter(config.Notifications)
	if err != nil {
		return err
	}

	if config.AlertWebhook != "" {
		g.webhook, err = events.NewWebhook(config.AlertWebhook, config.Log)
	}

	return err
}

func (g *Gateway) probeFFmpeg() *transcode.FFmpeg {
	if g.config.MaxConversions == 0 {
		return &transcode.FFmpeg{Problem: "conversion is turned off"}
	}

	ffmpeg := transcode.Probe(context.Background(), g.config.FFmpeg, g.config.Encoder, g.config.EncoderDevice)
	if ffmpeg.Problem != "" {
		g.config.Log.Warn("phones may lack sound or picture", "problem", ffmpeg.Problem)
	}

	return &ffmpeg
}

// Run receives and serves until ctx ends.
func (g *Gateway) Run(ctx context.Context, listener net.Listener) error {
	defer g.components.Database.Close()
	defer g.components.Renditions.Pool.Close()
	defer g.workers.Wait()
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	g.start(ctx, listener.Addr().(*net.TCPAddr))
	limited := &limitedListener{Listener: listener, open: map[netip.Addr]int{}}
	g.components.Connections = limited.count
	server := &http.Server{
		Handler:           httpapi.New(g.components),
		BaseContext:       func(net.Listener) context.Context { return ctx },
		ReadHeaderTimeout: 10 * time.Second,
		IdleTimeout:       2 * time.Minute,
		MaxHeaderBytes:    32 << 10,
		ErrorLog:          slog.NewLogLogger(g.config.Log.Handler(), slog.LevelWarn),
	}

	failed := make(chan error, 1)
	go func() {
		failed <- server.Serve(limited)
		stop()
	}()

	g.runHousekeeping(ctx)

	draining, cancel := context.WithTimeout(context.WithoutCancel(ctx), shutdownTime)
	defer cancel()
	if server.Shutdown(draining) != nil {
		_ = server.Close() // cuts off the clients that were too slow
	}

	if err := <-failed; !errors.Is(err, http.ErrServerClosed) {
		return err
	}

	return nil
}

func (g *Gateway) start(ctx context.Context, address *net.TCPAddr) {
	g.components.Origins.Start(ctx, address.IP.String())
	go g.components.Database.Run(ctx, g.config.Clock)
	go g.fileWork.run(ctx)
	g.workers.Go(func() { g.followBroadband(ctx) })
	go g.components.Renditions.Pool.FFmpeg()
	if g.config.Announce {
		config := discovery.Config{
			Clock:    g.config.Clock,
			Log:      g.config.Log,
			Listen:   address.AddrPort(),
			UUID:     g.components.Identity.UUID,
			DeviceID: g.components.Identity.DeviceID(),
		}

		for _, s := range g.inputs {
			config.Skip = append(config.Skip, s.input.Interface())
		}

		g.workers.Go(func() { discovery.Run(ctx, config) })
	}

	if g.webhook != nil {
		go g.webhook.Run(ctx, g.config.Clock)
	}

	for _, d := range g.tunables {
		g.workers.Go(func() { d.Run(ctx) })
	}

	// Nothing waits for a source: one that reads a pipe cannot be interrupted.
	for _, s := range g.inputs {
		s.receiver = g.newReceiver(ctx, s, s.input.Now, s.faults)
		s.receiver.Background = g.config.RealTime || s.input.IsLive()
		if len(g.inputs) > 1 {
			s.port = g.mixer.Add(s.receiver, s.input.IsFile())
		}
	}

	for _, s := range g.inputs {
		go s.run(ctx)
	}
}
