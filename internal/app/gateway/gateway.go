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
	"net/netip"
	"os"
	"sync"
	"time"

	"github.com/atsc3gw/atsc3gw/discovery"
	"github.com/atsc3gw/atsc3gw/events"
	"github.com/atsc3gw/atsc3gw/events/dvb"
	"github.com/atsc3gw/atsc3gw/internal/apps"
	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/base/httpserver"
	"github.com/atsc3gw/atsc3gw/internal/base/memory"
	"github.com/atsc3gw/atsc3gw/internal/base/watchdog"
	"github.com/atsc3gw/atsc3gw/internal/guide"
	"github.com/atsc3gw/atsc3gw/internal/home/access"
	"github.com/atsc3gw/atsc3gw/internal/home/identity"
	"github.com/atsc3gw/atsc3gw/internal/home/numbers"
	"github.com/atsc3gw/atsc3gw/internal/home/settings"
	"github.com/atsc3gw/atsc3gw/internal/ingest/fetch"
	"github.com/atsc3gw/atsc3gw/internal/live"
	"github.com/atsc3gw/atsc3gw/internal/output/sendfile"
	"github.com/atsc3gw/atsc3gw/internal/output/transcode"
	"github.com/atsc3gw/atsc3gw/internal/store"
	"github.com/atsc3gw/atsc3gw/receive"
)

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
	ScanChannels []int
	RealTime     bool
	Loop         bool
	Timeshift    time.Duration
	DataDir      string // "" to keep nothing
	// Pause is how much of a watched channel is kept in PauseDir. Both folders may be "" for none.
	Pause                   time.Duration
	PauseQuota              int64
	PauseDir, RecordingsDir string
	FileQuota               int64
	Memory                  int64 // for the live windows, or 0 to go by the machine

	FFmpeg, Encoder, EncoderDevice string
	MaxConversions                 int // 0 for none
	Announce                       bool

	Password     string
	Hosts        []string
	AppPorts     []int
	AlertWebhook string
	Roots        []*x509.Certificate
	// Notifications may name SDP files and filters.
	Notifications dvb.Config
	// Settings holds the values of flags, which overrule the stored settings.
	Settings settings.Values
	// SettingsOff names the settings that flags have turned off.
	SettingsOff []string
}

// Gateway is the whole program, less its command line.
type Gateway struct {
	config          Config
	components      components
	inputs          []*signalInput
	tunables        tunableInputs
	fileWork        *workQueue
	limits          httpserver.Limits
	webhook         *events.Webhook
	airClocks       airClocks
	mixer           receive.Mixer
	client          *fetch.Client
	broadbandFaults fault.Counter
	watchdog        watchdog.Watchdog
	// workers holds every goroutine that the gateway starts. Run and Scan wait for them.
	workers sync.WaitGroup
	prober  *transcode.Prober
	// announced sums up the services and apps as they were last announced.
	announced map[events.Topic]string
}

// New opens the data and the inputs. The caller must run the gateway.
func New(config Config) (*Gateway, error) {
	g := &Gateway{config: config, announced: map[events.Topic]string{}}
	g.prober = transcode.NewProber(g.probeFFmpeg, config.Clock, config.Log)

	db, err := store.OpenDatabase(config.DataDir, config.Log)
	if err != nil {
		return nil, err
	}

	err = g.assemble(db)
	if err == nil {
		g.assemblePlayback()
		err = errors.Join(g.assembleRecordings(), g.openInputs())
	}

	if err != nil {
		db.Close()
		return nil, err
	}

	g.assembleHealth()

	return g, nil
}

// assemble creates the components from the configuration and the stored data.
func (g *Gateway) assemble(db *store.Database) (err error) {
	config := &g.config
	p := &g.components
	windows := cmp.Or(config.Memory, memory.DefaultBudget(os.DirFS("/")))
	budget := memory.NewBudget(max(windows, memory.DefaultBudget(os.DirFS("/"))))
	db.Memory = budget.Account(memory.DiskQueue)
	*p = components{
		Memory:        budget,
		Clock:         config.Clock,
		Log:           config.Log,
		Numbers:       numbers.Open(db),
		Database:      db,
		Store:         live.NewStore(config.Clock, config.Timeshift, windows),
		Files:         live.NewFiles(db, cmp.Or(config.FileQuota, live.DefaultQuota)),
		Events:        events.NewHub(g.locate),
		Alerts:        events.NewAlerts(db, g.inputTime, g.alertChanged),
		Origins:       apps.NewOrigins(db, config.AppPorts, &g.limits),
		SendfileCache: new(sendfile.Files),
		Screens:       new(events.Screens),
		Updates:       new(events.Updates),
	}

	p.Alerts.DoubtsClock = g.doubtsClock
	p.Store.Restore(db)
	p.Identity = identity.Load(db)
	conversions := p.Store.Conversions()
	p.Renditions.Pool = transcode.NewPool(g.prober.FFmpeg, conversions, config.MaxConversions, config.Clock, config.Log)
	p.Renditions.Pool.Level = func() transcode.Level { return transcode.Level(p.Settings.Get().SoundLevel) }
	p.Guide = guide.New(db, p.Store.Now)
	g.shareBudget(budget)
	g.client = fetch.New(config.Version, g.allowsBroadband)
	p.Apps = &apps.Catalog{
		Broadband: g.allowsBroadband,
		Store:     p.Store,
		Files:     p.Files,
		Strict:    func() bool { return p.Settings.Get().StrictSignatures },
	}

	p.Settings, err = settings.Open(db, config.Settings, config.SettingsOff...)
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

	if config.AlertWebhook == "" {
		return nil
	}

	g.webhook, err = events.NewWebhook(config.AlertWebhook, config.Log)
	if err != nil {
		return err
	}

	g.webhook.Restore(db, g.isInForce)
	p.Settings.ListenByDefault()

	return nil
}

// shareBudget gives each component its account.
func (g *Gateway) shareBudget(budget *memory.Budget) {
	p := &g.components
	p.Store.Memory = budget
	p.Guide.Memory = budget.Account(memory.Guide)
	p.Alerts.Memory = budget.Account(memory.Alerts)
	p.Events.Memory = budget.Account(memory.Events)
	p.SendfileCache.Memory = budget.Account(memory.MemoryFiles)
	g.limits.Memory = budget.Account(memory.Connections)
	g.fileWork = newWorkQueue(budget.Account(memory.FileQueue))
}

func (g *Gateway) probeFFmpeg(ctx context.Context) transcode.FFmpeg {
	if g.config.MaxConversions == 0 {
		return transcode.FFmpeg{Problem: "conversion is turned off"}
	}

	return transcode.Probe(ctx, g.config.FFmpeg, g.config.Encoder, g.config.EncoderDevice)
}

// Run receives and serves until ctx ends, and returns when every worker has stopped.
func (g *Gateway) Run(ctx context.Context, listener net.Listener) error {
	defer g.components.Database.Close()
	defer g.components.Renditions.Pool.Close()
	defer g.components.Origins.Wait()
	defer g.workers.Wait()

	ctx, stop := context.WithCancel(ctx)
	defer stop()

	address := listener.Addr().(*net.TCPAddr)
	g.limits.Log = g.config.Log
	memory.TuneForLimit(os.DirFS("/"))
	g.start(ctx, address)
	g.awaitCaptures(ctx)

	homeAddress := func() (netip.Addr, bool) { return discovery.HomeAddress(address.AddrPort()) }

	return g.limits.Serve(ctx, g.routes(homeAddress), listener)
}

// start runs everything but the HTTP server, as workers.
func (g *Gateway) start(ctx context.Context, address *net.TCPAddr) {
	g.components.Origins.Start(ctx, address.IP.String())

	g.workers.Go(func() { g.components.Database.Run(ctx, g.config.Clock) })
	g.workers.Go(func() { g.components.Store.GiveWay(ctx) })
	g.workers.Go(func() { g.fileWork.run(ctx) })
	g.workers.Go(func() { g.followBroadband(ctx) })
	g.workers.Go(func() { g.runHousekeeping(ctx) })
	g.workers.Go(func() { g.prober.Run(ctx) })
	g.startTimeShift(ctx)

	if g.components.Recordings != nil {
		g.workers.Go(func() { g.components.Recordings.Run(ctx) })
	}

	if g.config.Announce {
		g.workers.Go(func() { discovery.Run(ctx, g.discoveryConfig(address)) })
	}

	if g.webhook != nil {
		g.workers.Go(func() { g.webhook.Run(ctx, g.config.Clock) })
	}

	g.startInputs(ctx)
}

func (g *Gateway) discoveryConfig(address *net.TCPAddr) discovery.Config {
	config := discovery.Config{
		Clock:    g.config.Clock,
		Log:      g.config.Log,
		Listen:   address.AddrPort(),
		UUID:     g.components.Identity.UUID,
		DeviceID: g.components.Identity.DeviceID(),
	}

	for _, in := range g.inputs {
		config.Skip = append(config.Skip, in.input.Interface())
	}

	return config
}
