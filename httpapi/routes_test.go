package httpapi_test

import (
	"encoding/base64"
	"encoding/json"
	"errors"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/httpapi"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/testkit"
	"github.com/atsc3gw/atsc3gw/internal/testkit/broadcast"
	"github.com/atsc3gw/atsc3gw/internal/wire/aeat"
	"github.com/atsc3gw/atsc3gw/internal/wire/gz"
	"github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"
	"github.com/atsc3gw/atsc3gw/receive/tuner"
)

const empty = `^$`

func TestServicesAndStatus(t *testing.T) {
	newAPI(t, nil, 4, "").check([]exchange{
		{
			"GET /api/v1/services",
			200,
			`^\[{"id":"3000-1","bsid":3000,"serviceId":1,.*?"channel":"2.1","name":"Pattern"`,
		},
		{
			"GET /api/v1/services",
			200,
			`"id":"3000-3".*?"protocol":"mmtp","protected":false,"hidden":false,"state":"live"`,
		},
		{"GET /api/v1/services/", 200, `"dash":"http://atsc3gw.local/live/3000-1/manifest.mpd"`},
		{"HEAD /api/v1/services", 200, empty},
		{"DELETE /api/v1/services/3000-1", 409, "an input is delivering"},
		{"DELETE /api/v1/services/3000-77", 404, "service not found"},
		{"PUT /api/v1/services", 405, "error"},
		{"GET /api/v1/status", 200, `"version":"1.2.3","inputs":\[{"spec":"station"`},
		{"GET /api/v1/health", 200, `^\[\]`},
		{`PUT /api/v1/pauses/phone {"service":"3000-1"}`, 409, "no pause is kept"},
		{`PUT /api/v1/pauses/phone {"service":"3000-77"}`, 404, "service not found"},
		{`PUT /api/v1/pauses/phone 7`, 400, "the body must be like"},
		{"GET /api/v1/time", 200, `^2027-01-15T08:00:04Z$`},
		{"GET /api/v1/scan", 200, `"state":"none"`},
		{"POST /api/v1/scan", 409, "no input can be tuned"},
		{"DELETE /api/v1/scan", 200, `"state":"none"`},
		{"GET /api/v1/openapi.json", 200, `"/live/{id}/manifest.mpd":{"get":`},
		{"GET /healthz", 200, "^ok"},
		{"GET /metrics", 200, `atsc3gw_input_packets_total{input="station"} 77\n`},
		{"GET /metrics", 200, `atsc3gw_track_segments_total{service="3000-1",track="video"} 4\n`},
		{"GET /metrics", 200, `atsc3gw_http_requests_total{code="409",route="/api/v1/scan"} 1\n`},
		{"GET /", 200, "<html"},
		{"GET /no-such-file", 404, "not found"},
		{"GET /qr.png", 200, "PNG"},
		{"GET /qr.png?text=" + strings.Repeat("a", 5000), 400, "too long"},
	})
}

func TestSettingsRoutes(t *testing.T) {
	newAPI(t, nil, 1, "").check([]exchange{
		{"GET /api/v1/settings", 200, `"home":"".*"playerUrl":"http://atsc3gw.local"`},
		{`PATCH /api/v1/settings {"home":"fips:032003"}`, 200, `"home":"fips:032003"`},
		{`PATCH /api/v1/settings {"home":"89101"}`, 400, "is not a place"},
		{`PATCH /api/v1/settings {"home":"fips:032030"}`, 400, `no county 030 in Nevada.*"field":"home"`},
		{`PATCH /api/v1/settings {"language":"Klingon"}`, 400, `"field":"language"`},
		{`PATCH /api/v1/settings {"language":"Français"}`, 200, `"Clark County, Nevada".*"languages":\["fr"\]`},
		{"GET /api/v1/settings", 200, `"hasPassword":false,"bringsNoAlerts":false`},
		{"GET /api/v1/counties?q=clark+nev", 200, `^\[{"code":"032003","name":"Clark County, Nevada"}\]`},
		{"GET /api/v1/counties", 200, `^\[\]`},
		{"PATCH /api/v1/settings " + strings.Repeat(" ", 70_000), 413, "over the limit"},
		{"GET /api/v1/settings", 200, `"home":"fips:032003"`},
	})
}

func TestGuideRoutes(t *testing.T) {
	newAPI(t, nil, 4, "").check([]exchange{
		{
			"GET /api/v1/guide?service=2.1&from=now&limit=1",
			200,
			`^\[{"channelId":"3000-1"[^\n]*"end":"2027-01-15T0[89]`,
		},
		{"GET /api/v1/guide?service=3.1", 200, `^\[{"channelId":"3000-2"`},
		{"GET /api/v1/guide?q=zoom&lang=es", 200, `^\[{[^}]*"title":"Zoom profundo"`},
		{"GET /api/v1/guide?to=2020-01-01", 200, `^\[\]`},
		{"GET /api/v1/guide?from=1900000000", 200, `^\[\]`},
		{"GET /api/v1/guide?from=soon", 400, "from must be a time"},
		{"GET /api/v1/guide?limit=-1", 400, "limit must be a whole number"},
		{"GET /api/v1/guide/channels", 200, `"logo":"http://atsc3gw.local/files/3000/logo-1.svg".*?"now":{.*?"next":{`},
		{"GET /api/v1/ratings", 200, `^\[\]`},
		{"GET /xmltv.xml", 200, `<programme start="2027\d+ \+0000"`},
		{"GET /files/3000/logo-1.svg", 200, "<svg"},
		{"GET /files/1/logo-1.svg", 404, "not found"},
		{"GET /files/3000/app.js", 404, "not found"},
		{"GET /esg/logo-1.svg", 200, "<svg"},
		{"GET /esg/fragment?bsid=3000&type=1&id=Pattern", 200, "<Service "},
		{"POST /esg/3000 fragmentID=Pattern", 200, "<Service "},
		{"POST /esg/7 fragmentID=Pattern", 200, "</SGResponse>$"},
		{"GET /nextgen/discover.json", 200, `"ModelNumber":"HDHR5-4US".*"LineupURL":"[^"]*/nextgen/lineup.json"`},
		{"GET /nextgen/lineup.json", 200, `"GuideNumber":"1002.1".*"VideoCodec":"H264","AudioCodec":"AAC"`},
		{"GET /esg/fragment?bsid=3000&type=1&id=other", 404, "not found"},
		{"POST /esg fragmentID=Pattern", 200, `(?s)status="0".*</SGResponse>.*<Service `},
		{"POST /esg %", 400, "not form-encoded"},
	})
}

func TestSignalingRoutes(t *testing.T) {
	a := newAPI(t, nil, 4, "")
	a.check([]exchange{
		{"GET /signaling/3000/slt.xml", 200, `urlType="1">http://atsc3gw.local/signaling/3000<`},
		{
			"GET /signaling/3000",
			200,
			`(?s)urlType="2">http://atsc3gw.local/esg.*urlType="4">ws://atsc3gw.local/events/3000<`,
		},
		{"GET /signaling/1/slt.xml", 404, "broadcast stream not found"},
		{"GET /signaling/3000/lls/systemtime.xml", 200, "<SystemTime"},
		{"GET /signaling/3000/systemtime.xml?group=5", 404, "not found"},
		{"GET /signaling/3000/1", 200, `(?s)<metadataEnvelope.*validFrom="2027.*<S-TSID.*<MPD`},
		{"GET /signaling/3000/4", 503, "no signaling has arrived"},
		{"GET /signaling/3000/77", 404, "service not found"},
		{"GET /signaling/3000/1//MPD", 200, "<MPD"},
		{"GET /signaling/3000/1/video-init-0.mp4", 200, "moov"},
		{"GET /signaling/3000/1/video-1800000001.m4s", 200, "moof"},
		{"HEAD /signaling/3000/1/video-1800000009.m4s", 404, "not found"},
		{"GET /signaling/3000/1/events", 200, "Tick at 08:00:02"},
		{
			"GET /api/v1/events/3000-1",
			200,
			`"source":"emsg","schemeIdUri":"tag:atsc3gw.example,2026:demo","value":"tick"`,
		},
		{"GET /api/v1/events/3000-1?after=9999", 200, `^\[\]`},
		{"GET /events/3000", 426, "this is a WebSocket"},
	})

	testkit.ValidateXML(t, []byte(a.get("/signaling/3000/slt.xml")), "SLT-1.0-20180228.xsd")
}

func TestMediaServerRoutes(t *testing.T) {
	a := newAPI(t, nil, 4, "")
	a.check([]exchange{
		{
			"GET /playlist.m3u",
			200,
			`tvg-id="3000-1.atsc3gw".* tvg-chno="2.1".*,Pattern\nhttp://atsc3gw.local/live/3000-1/stream.ts\n`,
		},
		{"GET /discover.json", 200, `"DeviceID":"A3\w{6}".*"LineupURL":"http://atsc3gw.local/lineup.json"`},
		{"GET /lineup.json", 200, `^\[{"GuideNumber":"2.1","GuideName":"Pattern"`},
		{"GET /lineup_status.json", 200, `"ScanInProgress":0`},
		{"POST /lineup.post", 204, empty},
		{"GET /device.xml", 200, "<UDN>uuid:the-uuid</UDN>"},
		{"GET /applications/ATSC", 200, "<X_ATSC_WSURL>ws://atsc3gw.local/atscCD<"},
	})

	require.NotContains(t, a.get("/lineup.json"), "Locked")

	renamed := *a.Feed.Known(broadcast.Pattern)
	renamed.Name = "a\",b\n#EXTINF"
	a.Feed.UpdateService(&renamed)
	require.Contains(t, a.get("/playlist.m3u"), `tvg-name="a  b #EXTINF"`)

	hidden := renamed
	hidden.Entry.Hidden = true
	a.Feed.UpdateService(&hidden)
	require.NotContains(t, a.get("/lineup.json"), "3000-1/")
}

func TestAlertRoutes(t *testing.T) {
	a := newAPI(t, nil, 4, "")
	a.addAlerts(
		aeat.Message{
			ID:        "now",
			Audience:  "public",
			Live:      &aeat.LiveMedia{BSID: 3000, ServiceID: 1},
			Headlines: []xmldoc.Text{{Language: "en", Text: "Flood"}, {Language: "es", Text: "Riada"}},
			Media:     []aeat.Media{{Location: "alert.svg"}},
		},
		aeat.Message{ID: "over", Audience: "public", Expires: broadcast.Start},
		aeat.Message{ID: "private", Audience: "restricted"},
	)

	for query, want := range map[string][]string{
		"":              {"now"},
		"?history=true": {"now", "over"},
		"?all=true":     {"now", "private"},
	} {
		var alerts []struct{ ID string }
		require.NoError(t, json.Unmarshal([]byte(a.get("/api/v1/alerts"+query)), &alerts))

		var ids []string
		for _, alert := range alerts {
			ids = append(ids, alert.ID)
		}

		require.ElementsMatch(t, want, ids, query)
	}

	a.check([]exchange{
		{"GET /api/v1/alerts?lang=es", 200, `"headline":"Riada".*"liveService":"3000-1"`},
		{"GET /api/v1/alerts", 200, `"url":"http://atsc3gw.local/files/3000/alert.svg"`},
	})
}

func TestNotificationRoutes(t *testing.T) {
	const register = `POST /notifications/register <RegistrationRequest DeliveryMode="Mixed"><DeviceAddress Type=`

	newAPI(t, nil, 4, "").check([]exchange{
		{"GET /api/v1/notifications", 200, `"url":"http://atsc3gw.local/notifications/parts/200-1-0"`},
		{"GET /notifications/parts/200-2-0", 200, "came over RTP"},
		{"GET /notifications/parts/200-3-0", 404, "not found"},
		{"GET /notifications/files/other", 404, "not found"},
		{"POST /notifications Type=2", 200, `MessageID="2"`},
		{"POST /notifications Type=2&NotificationType=9", 204, empty},
		{"POST /notifications Type=9", 400, "Type must be"},
		{
			register + `"URI">urn:a</DeviceAddress></RegistrationRequest>`,
			200,
			`PushURL="http://atsc3gw.local/api/v1/updates"`,
		},
		{register + `"MSISDN">1555</DeviceAddress></RegistrationRequest>`, 406, "no OMA Push"},
	})
}

func TestHealthAndPanics(t *testing.T) {
	a := newAPI(t, nil, 1, "")
	a.Health = func() error { return errors.New("reception has stopped") }
	a.Inputs = func() []httpapi.InputStatus { panic("out of cheese") }
	a.handler = httpapi.New(a.Config)

	a.check([]exchange{
		{"GET /healthz", 503, "^reception has stopped"},
		{"GET /api/v1/status", 500, `"error":"the gateway has a fault of its own`},
		{"GET /api/v1/services", 200, "Pattern"},
	})
}

func TestEachDeviceStreamHasItsOwnSignalInTheMetrics(t *testing.T) {
	a := newAPI(t, nil, 1, "")
	a.Inputs = func() []httpapi.InputStatus {
		return []httpapi.InputStatus{{Tuners: []tuner.Use{
			{Number: "3.1", Signal: &tuner.Signal{Quality: 80}},
			{Number: "8.1", Signal: &tuner.Signal{Quality: 40}},
		}}}
	}

	a.handler = httpapi.New(a.Config)
	a.check([]exchange{
		{"GET /metrics", 200, `signal_quality_percent{.*number="3.1".*} 80\n`},
		{"GET /metrics", 200, `signal_quality_percent{.*number="8.1".*} 40\n`},
	})
}

func TestAServiceCanAskToBeLeftOutOfTheGuide(t *testing.T) {
	a := newAPI(t, nil, 4, "")
	for hidden, want := range map[bool]bool{false: true, true: false} {
		service := *a.Feed.Known(broadcast.Pattern)
		service.Entry.HideInGuide = true
		service.Entry.Hidden = hidden
		a.Feed.UpdateService(&service)

		require.Equal(t, want, strings.Contains(a.get("/xmltv.xml"), "3000-1"))
	}
}

func TestHeaders(t *testing.T) {
	a := newAPI(t, nil, 4, "")
	_, err := a.Files.Put(broadcast.Pattern, &media.File{Name: "page.html", Data: []byte("<html>")})
	require.NoError(t, err)

	for _, c := range []struct{ request, name, pattern string }{
		{"GET /api/v1/services", "Access-Control-Allow-Origin", `^\*$`},
		{"GET /api/v1/settings", "Access-Control-Allow-Origin", empty},
		{"GET /api/v1/status", "Access-Control-Allow-Origin", empty},
		{"GET /metrics", "Access-Control-Allow-Origin", empty},
		{"OPTIONS /live/3000-1/manifest.mpd", "Access-Control-Allow-Headers", "Range"},
		{"GET /live/3000-1/manifest.mpd", "Cache-Control", "^no-cache$"},
		{"GET /live/3000-77/manifest.mpd", "Cache-Control", "^no-store$"},
		{"GET /signaling/3000/4", "Retry-After", "^2$"},
		{"GET /files/3000/logo-1.svg", "Content-Security-Policy", "^sandbox"},
		{"GET /files/3000/logo-1.svg", "Content-Type", `^image/svg\+xml$`},
		{"GET /files/3000/page.html", "Content-Type", "^application/octet-stream$"},
		{"GET /files/3000/page.html", "X-Content-Type-Options", "^nosniff$"},
		{"GET /", "Content-Security-Policy", `^default-src 'self'.*frame-src http://atsc3gw.local:\d+ [^*]+;`},
	} {
		assert.Regexp(t, c.pattern, a.do(c.request).Header().Get(c.name), "%s: %s", c.request, c.name)
	}
}

func TestCompression(t *testing.T) {
	a := newAPI(t, nil, 4, "")
	for _, path := range []string{"/xmltv.xml", "/"} {
		for accepted, want := range map[string]string{
			"gzip, br":   "gzip",
			"GZIP;q=0.5": "gzip",
			"gzip;q=0":   "",
			"br":         "",
		} {
			answer := a.do("GET "+path, "Accept-Encoding", accepted)
			require.Equal(t, want, answer.Header().Get("Content-Encoding"), accepted)

			plain, err := gz.Decode(want, answer.Body.Bytes(), 1<<24)
			require.NoError(t, err)
			require.Equal(t, a.get(path), string(plain))

			again := a.do("GET "+path, "Accept-Encoding", accepted, "If-None-Match", answer.Header().Get("ETag"))
			require.Equal(t, http.StatusNotModified, again.Code)
			require.Equal(t, "Accept-Encoding", answer.Header().Get("Vary"))
		}

		packed := a.do("GET "+path, "Accept-Encoding", "gzip")
		plain := a.do("GET "+path, "If-None-Match", packed.Header().Get("ETag"))
		require.Equal(t, http.StatusOK, plain.Code, "other bytes have another ETag")
	}
}

func TestURLsBehindAProxy(t *testing.T) {
	a := newAPI(t, nil, 1, "")
	for prefix, want := range map[string]string{"/tv/": "https://atsc3gw.local/tv", `/a"b`: "https://atsc3gw.local"} {
		answer := a.do("GET /discover.json", "X-Forwarded-Proto", "https", "X-Forwarded-Prefix", prefix)
		require.Contains(t, answer.Body.String(), `"BaseURL":"`+want+`"`)
	}
}

func TestThePlayersTokenOnlyReadsTheBroadcast(t *testing.T) {
	a := newAPI(t, nil, 4, "secret")
	token := a.Guard.TokenPath()
	a.check([]exchange{
		{"GET /api/v1/services", 401, "needs its password"},
		{"GET /healthz", 200, "^ok"},
		{"GET " + token + "/api/v1/services", 200, `"dash":"http://atsc3gw.local` + token + "/live/"},
		{"GET " + token + "/api/v1/settings", 403, "not the players' token"},
		{"DELETE " + token + "/api/v1/services/3000-1", 403, "Only the gateway's own page"},
	})

	init := "/live/3000-1/" + a.find(token+"/live/3000-1/manifest.mpd", `initialization="([^"]+)"`)
	password := "Basic " + base64.StdEncoding.EncodeToString([]byte(":secret"))
	require.Regexp(t, "^public", a.do("GET "+token+init).Header().Get("Cache-Control"))
	require.Regexp(t, "^private", a.do("GET "+init, "Authorization", password).Header().Get("Cache-Control"))
}
