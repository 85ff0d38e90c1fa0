package httpapi

import (
	"cmp"
	"context"
	"net/http"
	"sync/atomic"

	"github.com/atsc3gw/atsc3gw/events"
	"github.com/atsc3gw/atsc3gw/internal/home/numbers"
	"github.com/atsc3gw/atsc3gw/internal/live"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/output/transcode"
	"github.com/atsc3gw/atsc3gw/internal/session"
)

// servers holds one server for each subject of the routes. Each has only the parts that its handlers use.
type servers struct {
	alerts        *alertServer
	apps          *appServer
	companions    *companionServer
	esg           *esgServer
	events        *eventServer
	files         *fileServer
	guide         *guideServer
	lineup        *lineupServer
	notifications *notificationServer
	page          *pageServer
	pauses        *pauseServer
	recordings    *recordingServer
	services      *serviceServer
	settings      *settingsServer
	signaling     *signalingServer
	status        *statusServer
	tuning        *tuningServer
	updates       *updateServer
	metrics       *metrics

	channelPlayer, recordingPlayer player
}

// wiring is what the servers are made from.
type wiring struct {
	config   *Config
	out      *responder
	urls     links
	prefers  preferences
	services *live.Store
	channels *session.Channels
	lineup   *session.Lineup
}

func newServers(config *Config, out *responder, router http.Handler) *servers {
	w := &wiring{
		config:   config,
		out:      out,
		urls:     links{guard: config.Guard, HomeAddress: config.HomeAddress},
		prefers:  preferences{settings: config.Settings, Renditions: config.Renditions},
		services: (*live.Store)(config.Store),
		channels: cmp.Or(config.Channels, ownChannels(config)),
		lineup:   cmp.Or(config.Lineup, ownLineup(config)),
	}

	s := &servers{}
	w.wireBroadcast(s)
	w.wirePlayback(s)
	w.wireApps(s, router)
	w.wireHousehold(s)

	return s
}

func ownChannels(config *Config) *session.Channels {
	return &session.Channels{
		Store: (*live.Store)(config.Store),
		Tune: func(ctx context.Context, id media.ServiceID, client string) error {
			return tune(ctx, config.Tuners, id, client)
		},
		TimeShift: config.Pause,
		Switched:  func() { config.Updates.Changed(events.TopicWatching) },
	}
}

func ownLineup(config *Config) *session.Lineup {
	return &session.Lineup{
		Store:   (*live.Store)(config.Store),
		Guide:   config.Guide,
		Numbers: cmp.Or(config.Numbers, new(numbers.Book)),
		FFmpeg:  func() *transcode.FFmpeg { return config.Renditions.Pool.FFmpeg() },
	}
}

func (w *wiring) wireBroadcast(s *servers) {
	s.files = &fileServer{responder: w.out, Files: w.config.Files, Alerts: w.config.Alerts}
	s.alerts = &alertServer{
		responder: w.out,
		links:     w.urls,
		Alerts:    w.config.Alerts,
		Settings:  w.config.Settings,
		files:     s.files,
	}
	s.guide = &guideServer{
		responder: w.out,
		links:     w.urls,
		Guide:     w.config.Guide,
		Store:     w.services,
		Lineup:    w.lineup,
		files:     s.files,
	}
	s.esg = &esgServer{responder: w.out, Guide: w.config.Guide}
	s.events = &eventServer{responder: w.out, Events: w.config.Events, Channels: w.channels}
	s.notifications = &notificationServer{responder: w.out, links: w.urls, Notifications: w.config.Notifications}
	s.signaling = &signalingServer{
		responder: w.out,
		links:     w.urls,
		Store:     w.services,
		Events:    w.config.Events,
		files:     s.files,
	}
	s.services = &serviceServer{
		responder:   w.out,
		links:       w.urls,
		preferences: w.prefers,
		Store:       w.services,
		Screens:     w.config.Screens,
		Updates:     w.config.Updates,
	}
}

func (w *wiring) wirePlayback(s *servers) {
	p := player{responder: w.out, links: w.urls, preferences: w.prefers, transportStreams: new(atomic.Int32)}
	s.channelPlayer = p.of(func(id string) (session.Playable, error) { return openChannel(w.channels, id) })
	s.recordingPlayer = p.of(func(id string) (session.Playable, error) {
		return session.OpenRecording(w.config.Recordings, id)
	})

	s.pauses = &pauseServer{responder: w.out, Leases: w.config.Leases, Store: w.services, Channels: w.channels}
	s.recordings = &recordingServer{
		responder:   w.out,
		links:       w.urls,
		preferences: w.prefers,
		Recordings:  w.config.Recordings,
	}
	s.lineup = &lineupServer{
		responder: w.out,
		links:     w.urls,
		Identity:  w.config.Identity,
		Lineup:    w.lineup,
		files:     s.files,
	}
}

func (w *wiring) wireApps(s *servers, router http.Handler) {
	calls := &callServer{
		responder:   w.out,
		links:       w.urls,
		preferences: w.prefers,
		Store:       w.services,
		Guide:       w.config.Guide,
		Events:      w.config.Events,
		Updates:     w.config.Updates,
		Tuners:      w.config.Tuners,
	}
	s.apps = &appServer{
		responder: w.out,
		Apps:      w.config.Apps,
		Origins:   w.config.Origins,
		Settings:  w.config.Settings,
		Internet:  w.config.Internet,
		files:     s.files,
		calls:     calls,
		gateway:   router,
	}
	s.companions = &companionServer{
		responder: w.out,
		links:     w.urls,
		Identity:  w.config.Identity,
		Version:   w.config.Version,
		Store:     w.services,
		Channels:  w.channels,
		calls:     calls,
	}
	s.page = &pageServer{responder: w.out, Origins: w.config.Origins, apps: s.apps, files: s.files}
}

func (w *wiring) wireHousehold(s *servers) {
	s.settings = &settingsServer{
		responder: w.out,
		links:     w.urls,
		Settings:  w.config.Settings,
		Store:     w.services,
		Updates:   w.config.Updates,
	}
	s.status = &statusServer{
		responder:    w.out,
		Version:      w.config.Version,
		Inputs:       w.config.Inputs,
		Health:       w.config.Health,
		Problems:     w.config.Problems,
		ClockProblem: w.config.ClockProblem,
		Database:     w.config.Database,
		Store:        w.services,
		Files:        w.config.Files,
		Renditions:   w.config.Renditions,
	}
	s.tuning = &tuningServer{responder: w.out, Tuners: w.config.Tuners, Version: w.config.Version}
	s.updates = &updateServer{responder: w.out, Updates: w.config.Updates}
	s.metrics = newMetrics(s.status, w.config.Connections)
}
