package httpapi

import (
	"net/http"
	"slices"

	"github.com/labstack/echo/v4"

	"github.com/atsc3gw/atsc3gw/discovery"
	"github.com/atsc3gw/atsc3gw/events/dvb"
	"github.com/atsc3gw/atsc3gw/internal/base/health"
	"github.com/atsc3gw/atsc3gw/internal/home/area"
	"github.com/atsc3gw/atsc3gw/internal/home/settings"
	"github.com/atsc3gw/atsc3gw/internal/output/hls"
	"github.com/atsc3gw/atsc3gw/internal/output/manifest"
	"github.com/atsc3gw/atsc3gw/internal/record"
	"github.com/atsc3gw/atsc3gw/internal/record/timeshift"
	"github.com/atsc3gw/atsc3gw/internal/wire/hdhr"
	"github.com/atsc3gw/atsc3gw/internal/wire/rating"
	"github.com/atsc3gw/atsc3gw/receive/tuner"
)

// route is a handler with who may use it, and with what the OpenAPI document says of it.
type route struct {
	method, path string
	handler      echo.HandlerFunc
	audience     audience
	// onlyAsks is true for a POST that changes nothing of the household's, and so counts as reading.
	onlyAsks bool
	// answer is a value of the type that is answered as JSON, or else a media type.
	answer  any
	summary string
	// query holds the names of parameters and their descriptions, in turn.
	query []string
	body  any
}

const (
	typeText   = "text/plain; charset=utf-8"
	typeXML    = "application/xml"
	typeBinary = "application/octet-stream"
	typeSocket = "websocket"
	typeZip    = "application/zip"
)

func get(path string, handler echo.HandlerFunc, answer any, summary string, query ...string) route {
	return route{method: http.MethodGet, path: path, handler: handler, answer: answer, summary: summary, query: query}
}

// change describes a route that is not a GET.
func change(method, path string, handler echo.HandlerFunc, body, answer any, summary string) route {
	return route{method: method, path: path, handler: handler, answer: answer, summary: summary, body: body}
}

// ask describes a POST that only asks.
func ask(path string, handler echo.HandlerFunc, answer any, summary string) route {
	r := change(http.MethodPost, path, handler, nil, answer, summary)
	r.onlyAsks = true

	return r
}

// openTo gives some routes a wider audience than the household.
func openTo(who audience, routes []route) []route {
	for i := range routes {
		routes[i].audience = who
	}

	return routes
}

// routes returns the table of all routes. A route is private unless openTo says otherwise.
func (s *servers) routes() []route {
	return slices.Concat(
		s.householdRoutes(),
		openTo(players, s.libraryRoutes()),
		openTo(public, s.broadcastRoutes()),
		openTo(public, s.playerRoutes()),
		openTo(public, s.standardRoutes()),
		openTo(public, s.deviceRoutes()),
	)
}

func (s *servers) householdRoutes() []route {
	return []route{
		change(http.MethodDelete, "/api/v1/services/:id", s.services.forgetService, nil, nil,
			"Forget a service that no input delivers."),
		get("/api/v1/status", s.status.status, statusBody{}, "The inputs with their faults, and the state of storage."),
		get("/api/v1/health", s.status.listProblems, []health.Entry{}, "What is wrong now, the serious entries first."),
		get("/api/v1/settings", s.settings.getSettings, settingsBody{}, "The settings."),
		change(http.MethodPatch, "/api/v1/settings", s.settings.patchSettings, settings.Values{}, settingsBody{},
			"Change the settings that the body names."),
		get("/api/v1/scan", s.tuning.getScan, tuner.Scan{}, "The channel scan."),
		change(http.MethodPost, "/api/v1/scan", s.tuning.startScan, nil, tuner.Scan{}, "Start a scan."),
		change(http.MethodDelete, "/api/v1/scan", s.tuning.stopScan, nil, tuner.Scan{}, "Stop it."),
		change(http.MethodPost, "/api/v1/meter", s.tuning.meter, meterRequest{}, meterBody{},
			"Keep a tuner on a channel for a few seconds, and read its signal."),
		change(http.MethodPost, "/api/v1/report", s.tuning.tunerReport, nil, typeZip,
			"The tuner's answers and a short capture, for a bug report."),
		get("/api/v1/viewers/:viewer", s.apps.followViewer, typeSocket,
			"A page's link to its app: the player's state comes in, and the app's commands go out."),
		get("/api/v1/viewers/:viewer/media/*", s.apps.viewerMedia, typeBinary, "Media that the app has the page play."),
		get("/api/v1/space", s.recordings.withRecordings(s.recordings.recordingSpace), spaceBody{},
			"The room that recordings take, and have left."),
		change(http.MethodPut, "/api/v1/pauses/:lease", s.pauses.takeLease, leaseRequest{}, timeshift.Lease{},
			"Keep a service's pause without a connection, under an id of the client's own."),
		change(http.MethodDelete, "/api/v1/pauses/:lease", s.pauses.releaseLease, nil, nil, "End that lease."),
		get("/metrics", echo.WrapHandler(s.metrics.handler), typeText, "Metrics for Prometheus."),
	}
}

// libraryRoutes list what the household records, which is its own business but which its players need.
func (s *servers) libraryRoutes() []route {
	const api = "/api/v1/recordings"

	needs := s.recordings.withRecordings
	return []route{
		get(api, s.recordings.listRecordings, []recordingBody{}, "The recordings, in the order of their starts."),
		change(http.MethodPost, api, needs(s.recordings.scheduleRecording), record.Request{}, recordingBody{},
			"Record a time, an airing of the guide, or a series."),
		get(api+"/:id", s.recordings.getRecording, recordingBody{}, "One recording."),
		get(api+"/:id/tracks", needs(s.recordings.recordedTracks), []recordedTrack{}, "Its tracks."),
		change(http.MethodDelete, api+"/:id", s.recordings.changeByID((*record.Library).Delete), nil, nil,
			"Cancel it, and delete its files."),
		change(http.MethodPost, api+"/:id/stop", s.recordings.changeByID((*record.Library).Stop), nil, nil,
			"End it now, and keep what it has."),
		get("/api/v1/series", s.recordings.listSeries, []record.Series{}, "The series that are recorded."),
		change(http.MethodDelete, "/api/v1/series/:id", s.recordings.changeByID((*record.Library).DeleteSeries),
			nil, nil, "End a series. What it has recorded stays."),
	}
}

// broadcastRoutes are the part of the API that tells of what is on the air.
func (s *servers) broadcastRoutes() []route {
	const (
		service  = "A service's id, channel number or globalServiceID."
		language = "The languages to prefer, as in Accept-Language."
	)

	return []route{
		get("/api/v1/services", s.services.listServices, []serviceBody{},
			"The services, in the order of their channel numbers."),
		get("/api/v1/counties", s.settings.searchCounties, []area.County{},
			"Up to 40 counties, to choose the home from.",
			"q", "The beginning of a name, perhaps with the state."),
		get("/api/v1/guide", s.guide.listAirings, []airingBody{}, "Airings, by channel and time.",
			"from", "Only those that end after this time: RFC 3339, Unix seconds or `now`.",
			"to", "Only those that start before this time.",
			"service", service,
			"q", "Words to search for.",
			"limit", "The most airings for each channel.",
			"lang", language),
		get("/api/v1/guide/channels", s.guide.listChannels, []channelBody{},
			"The guide's channels, each with what is on now and next.",
			"service", service,
			"lang", language),
		get("/api/v1/ratings", s.guide.listRatings, []rating.Table{}, "The Rating Region Tables."),
		get("/api/v1/alerts", s.alerts.listAlerts, []alertBody{}, "The emergency alerts in force for this household.",
			"history", "`true` adds those that are not in force.",
			"all", "`true` adds those for other places and audiences.",
			"lang", language),
		get("/api/v1/notifications", s.notifications.listNotifications, []dvb.Notification{},
			"The DVB notifications, and the alerts as such."),
		get("/api/v1/apps", s.apps.listApps, []appBody{}, "The broadcaster apps."),
		get("/api/v1/events/:id", s.events.listEvents, []eventBody{}, "A service's recent application events.",
			"after", "Only those with a higher sequence."),
		get("/api/v1/updates", s.updates.pushUpdates, "text/event-stream",
			`Changes, as server-sent events or over a WebSocket: {"type": "alerts"}.`),
		get("/api/v1/time", s.status.time, typeText, "The gateway's time, for DASH players."),
		get("/api/v1/openapi.json", s.describeAPI, map[string]any{}, "This document."),
	}
}

// playerRoutes play the channels and the recordings. A recording's id cannot be guessed.
func (s *servers) playerRoutes() []route {
	const (
		latency  = "`low` offers segments in chunks, while they arrive."
		sound    = "The languages of sound to prefer, like `es`."
		role     = "The kind of sound to prefer, like `description`."
		rewind   = "`true` also lists what has gone on to disk."
		surround = "`eac3` or `ac3` also gives 5.1 sound in that format."
	)

	channel := s.channelPlayer
	recording := s.recordingPlayer
	return []route{
		get("/live/:id/manifest.mpd", channel.manifest, manifest.MIMEType, "A service as DASH.",
			"drm", "`true` serves an encrypted service too.",
			"original", "`true` leaves out what the gateway converts.",
			"latency", latency,
			"lang", sound,
			"surround", surround,
			"role", role,
			"hevc", "`hvc1` offers HEVC as Safari wants it.",
			"rewind", rewind,
			"early", "`true` offers a channel that is being tuned as soon as it begins to arrive, and so in chunks."),
		get("/live/:id/master.m3u8", channel.masterPlaylist, hls.MIMEType, "A service as HLS.",
			"latency", latency,
			"lang", sound,
			"role", role,
			"surround", surround,
			"rewind", rewind,
			"hevc", "`none` says that the player cannot decode HEVC, "+
				"so that a channel is converted while it is being tuned."),
		get("/live/:id/stream.ts", channel.transportStream, typeTransportStream, "A service as MPEG-TS.",
			"pace", "`fast` sends what is held without pacing.",
			"lang", sound,
			"role", role,
			"surround", surround),
		get("/live/:id/hls/:file", channel.mediaPlaylist, hls.MIMEType, "One track of it."),
		get("/live/:id/:folder/:file", channel.segment, "video/mp4", "A segment, as a manifest names it."),
		get("/live/:id/hold", s.pauses.holdChannel, "text/event-stream",
			"Keeps a service tuned for a viewer who has paused."),

		get(recordingsPath+"/:id/manifest.mpd", recording.manifest, manifest.MIMEType, "A recording as DASH."),
		get(recordingsPath+"/:id/master.m3u8", recording.masterPlaylist, hls.MIMEType, "A recording as HLS."),
		get(recordingsPath+"/:id/stream.ts", recording.transportStream, typeTransportStream, "A recording as MPEG-TS."),
		get(recordingsPath+"/:id/file.ts", s.recordings.withRecordings(s.recordings.recordedFile), typeTransportStream,
			"Its file, once it is done."),
		get(recordingsPath+"/:id/hls/:file", recording.mediaPlaylist, hls.MIMEType, "One track of it."),
		get(recordingsPath+"/:id/:folder/:file", recording.segment, "video/mp4", "A segment, as a manifest names it."),
	}
}

// standardRoutes are the servers that A/331, A/332, A/337 and TS 102 832 describe.
func (s *servers) standardRoutes() []route {
	return []route{
		get("/signaling/:bsid", s.signaling.rewrittenSLT, typeXML, "The Signaling Server's base, which gives the SLT."),
		get("/signaling/:bsid/slt.xml", s.signaling.rewrittenSLT, typeXML,
			"The SLT, pointing at the gateway's servers."),
		get("/signaling/:bsid/lls/:table", s.signaling.llsTable, typeXML,
			"An LLS table as broadcast, like slt.xml or aeat.xml.",
			"group", "Its LLS group."),
		get("/signaling/:bsid/:service", s.signaling.bundle, "multipart/related", "A service's signaling (A/331 §6.9).",
			"next", "`true` gives what was sent ahead of its time."),
		get("/signaling/:bsid/:service/events", s.signaling.pollEvents, "multipart/related",
			"A service's recent events, as emsg_object or evti_object.",
			"after", "Only those with a higher sequence, which is their version in the envelope."),
		get("/signaling/:bsid/:service/*", s.signaling.broadcastObject, typeBinary,
			"A fragment, segment or file, by its name on the air."),
		get("/events/:bsid", s.events.notifyEvents, typeSocket, "The Dynamic Event WebSocket Server (A/337 §5.5)."),
		ask("/esg", s.esg.queryGuide, typeBinary, "The ESG Server (A/332 §5.5.2)."),
		ask("/esg/:bsid", s.esg.queryGuide, typeBinary, "The same, for one station."),
		get("/esg/fragment", s.esg.guideFragment, typeXML, "One guide fragment.",
			"bsid", "Its broadcast stream.",
			"service", "The serviceId of its guide.",
			"type", "Its fragmentType.",
			"id", "Its id."),
		get("/esg/*", s.files.guideFile, typeBinary,
			"A file that the guide names, by its name in the place of the bsid."),
		ask("/notifications", s.notifications.queryNotifications, typeBinary,
			"Notification messages and their lists (TS 102 832 §6.2.3.3)."),
		ask("/notifications/register", s.notifications.registerDevice, typeXML,
			"Registration and deregistration for them (§6.2.3.2)."),
		get("/notifications/parts/:part", s.notifications.notificationPart, typeBinary,
			"A notification's payload or media object."),
		get("/notifications/files/*", s.notifications.notificationFile, typeBinary, "Another file of a FLUTE session."),
		get("/files/:bsid/*", s.files.receivedFile, typeBinary, "A logo, or an alert's media."),
	}
}

// deviceRoutes are for media servers, companion devices and browsers.
func (s *servers) deviceRoutes() []route {
	return []route{
		get("/xmltv.xml", s.guide.xmltv, typeXML, "The guide as XMLTV."),
		get("/playlist.m3u", s.lineup.playlist, "audio/x-mpegurl", "The channels, for media servers and IPTV players."),
		get("/discover.json", s.lineup.emulatedDevice, deviceBody{}, "The gateway as an HDHomeRun."),
		get("/device.xml", s.companions.deviceDescription, typeXML, "Its UPnP description."),
		get("/lineup.json", s.lineup.emulatedLineup, []hdhr.LineupEntry{}, "Its channels."),
		get("/lineup_status.json", s.lineup.lineupStatus, lineupStatusBody{}, "Its scan."),
		ask("/lineup.post", acceptScan, nil, "A media server's request for a scan, which needs none."),
		get(apartPath+"/discover.json", s.lineup.emulatedDevice, deviceBody{},
			"A second one, whose numbers no real tuner has."),
		get(apartPath+"/device.xml", s.companions.deviceDescription, typeXML, "Its UPnP description."),
		get(apartPath+"/lineup.json", s.lineup.emulatedLineup, []hdhr.LineupEntry{}, "Its channels."),
		get(apartPath+"/lineup_status.json", s.lineup.lineupStatus, lineupStatusBody{}, "Its scan."),
		ask(apartPath+"/lineup.post", acceptScan, nil, "A request for a scan of it."),

		get(discovery.DescriptionPath, s.companions.deviceDescription, typeXML,
			"The gateway as an A/338 primary device."),
		get("/applications/ATSC", s.companions.dialDocument, typeXML, "Its DIAL document."),
		get("/atscCD", s.companions.companionCalls, typeSocket, "JSON-RPC for companion devices.",
			"service", "A service's id, in place of the one last watched."),

		get("/qr.png", s.companions.qrCode, "image/png",
			"A QR code of the page's URL.", "text", "Another text to encode."),
		get("/healthz", s.status.liveness, typeText, "Whether reception and housekeeping still run."),
		get("/*", s.page.page, "text/html", "The web app."),
	}
}
