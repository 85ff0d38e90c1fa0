package rpc_test

import (
	"bytes"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/events"
	"github.com/atsc3gw/atsc3gw/internal/apps/rpc"
	"github.com/atsc3gw/atsc3gw/internal/apps/viewer"
	"github.com/atsc3gw/atsc3gw/internal/guide"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/testkit/broadcast"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
)

// newSession returns a session about the demo's first service. watched can change that.
func newSession(t *testing.T) (session *rpc.Session, watched *media.ServiceID) {
	t.Helper()
	r := broadcast.New(t, nil, time.Minute)
	g := guide.New(broadcast.Database(t), r.Now)
	r.OnFile = func(id media.ServiceID, f *media.File) { _, _ = g.AddFile(id, f.Data, f.Arrived) }
	r.Play(2 * time.Second)
	r.Feed.AddTable(&media.Table{ID: lls.TableAEAT, XML: []byte("AEAT's text"), Arrived: broadcast.Start})

	watched = new(broadcast.Pattern)
	session = &rpc.Session{
		Receiver: rpc.Receiver{Store: r.Store, Guide: g},
		Service:  func() media.ServiceID { return *watched },
		BaseURL:  "http://g",
		Viewer:   viewer.Unlinked(r.Clock, "es"),
		Context:  t.Context(),
		Locate:   func(url string) string { return strings.TrimPrefix(url, "missing") },
	}

	return session, watched
}

func joined(messages [][]byte) string { return string(bytes.Join(messages, []byte("\n"))) }

func call(s *rpc.Session, method, params string) string {
	request := fmt.Appendf(nil, `{"jsonrpc":"2.0","id":7,"method":"org.atsc.%s","params":%s}`, method, params)
	return joined(s.Handle(request))
}

func TestCalls(t *testing.T) {
	s, watched := newSession(t)
	for _, c := range []struct{ method, params, want string }{
		{"query.service", `{}`, `"majorChannelNo":2,"minorChannelNo":1,"service":"tag:atsc3gw.example,2026:service/1"`},
		{"query.MPDUrl", `[]`, `{"id":7,"jsonrpc":"2.0","result":{"MPDUrl":"http://g/live/3000-1/manifest.mpd"}}`},
		{"query.alerting", `{"alertingTypes":["AEAT"]}`, `"alertingFragment":"AEAT's text","alertingType":"AEAT"`},
		{"query.alerting", `{"alertingTypes":["OSN"]}`, `"alertList":[]`},
		{"query.signaling", `{"nameList":[1]}`, `"objectList":[{"group":0,"name":"SLT"`},
		{"query.signaling", `{"nameList":["s-tsid"]}`, `"objectList":[{"group":0,"name":"s-tsid"`},
		{"query.signaling", `{"objectList":"1"}`, `"objectList":[{"group":0,"name":"1"`},
		{"query.signaling", `{"nameList":["USD"]}`, `"objectList":[{"group":0,"name":"USD"`},
		{"query.serviceGuideUrls", `{}`, `"globalServiceId":"tag:atsc3gw.example,2026:service/1"`},
		{"query.deviceInfo", `{}`, `{"deviceInfo":{"numberOfTuners":0,"yearOfMfr":2026},"deviceInput":{"Arrow`},
		{"query.languages", `{}`, `"preferredAudioLang":"es"`},
		{"query.rmpPlaybackState", `{}`, `"playbackState":-1`},
		{"query.ratingLevel", `{}`, `TV-MA`},
		{"request.keys", `{"keys":["Back","ChannelUp","Numeric"]}`, `"accepted":["Back","Numeric"]`},
		{"scale-position", `{"scaleFactor":77,"xPos":23,"yPos":0}`, `"result":{}`},
		{"scale-position", `{"scaleFactor":77,"xPos":30,"yPos":0}`, `"code":-8,`},
		{"setRMPURL", `{"rmpurl":"missing"}`, `"code":-11,`},
		{"setRMPURL", `{"operation":"rewind"}`, `"code":-32602`},
		{"track.selection", `{"selectionId":99}`, `"code":-10,`},
		{"acquire.service", `{"svcToAcquire":"tag:atsc3gw.example,2026:service/4"}`, `"code":-7,`},
		{"acquire.service", `{"svcToAcquire":"other"}`, `"code":-6,`},
		{"drmOperation", `{}`, `"code":-14,`},
		{"query.serviceGuideUrls", `{}`, `"sgType":"Service","sgUrl":"http://g/esg/fragment?bsid=3000`},
		{"query.serviceGuideUrls", `{"service":"other"}`, `"urlList":[]`},
		{"subscribe", `{"msgType":["alertingChange","other"]}`, `"msgType":["alertingChange"]`},
		{"eventStream.subscribe", `{}`, `"code":-32602`},
		{"query.service", `3`, `"code":-32602`},
		{"no.such.method", `{}`, `"code":-32601`},
	} {
		require.Contains(t, call(s, c.method, c.params), c.want, c.method)
	}

	watched.Service = 77
	for _, method := range []string{"query.service", "query.MPDUrl", "query.signaling"} {
		require.Contains(t, call(s, method, `{}`), `"code":-6,`, method)
	}
}

func TestJSONRPC(t *testing.T) {
	const (
		request      = `{"id":1,"method":"org.atsc.unsubscribe"}`
		answer       = `{"id":1,"jsonrpc":"2.0","result":{"msgType":[]}}`
		notification = `{"method":"org.atsc.unsubscribe"}`
		invalid      = `{"error":{"code":-32600,"message":"invalid request"},"id":null,"jsonrpc":"2.0"}`
	)

	s, _ := newSession(t)
	for _, c := range []struct{ sent, want string }{
		{request, answer},
		{notification, ""},
		{"[" + request + "," + notification + "]", "[" + answer + "]"},
		{"[" + notification + "]", ""},
		{"[]", invalid},
		{"[" + strings.Repeat(request+",", 64) + request + "]", invalid},
		{"{}", invalid},
		{"{", `{"error":{"code":-32700,"message":"parse error"},"id":null,"jsonrpc":"2.0"}`},
	} {
		require.Equal(t, c.want, joined(s.Handle([]byte(c.sent))), c.sent)
	}
}

func TestNotificationsComeOnlyWhileSubscribed(t *testing.T) {
	s, watched := newSession(t)
	topics := map[events.Topic]string{
		events.TopicAlerts: "alertingChange",
		events.TopicGuide:  "serviceGuideChange",
		events.TopicApps:   "contentChange",
	}

	call(s, "subscribe", `{"msgType":["All"]}`)
	for topic, msgType := range topics {
		require.Contains(t, joined(s.Changed([]events.Topic{topic})), `"msgType":"`+msgType+`"`)
	}

	*watched = broadcast.MMTP
	require.Regexp(t, `"msgType":"serviceChange".*"shortServiceName":"MMTP"`, joined(s.Changed(nil)))
	require.Empty(t, s.Changed(nil))

	update := &media.Event{Scheme: events.TableScheme, Data: []byte("MPD")}
	require.Contains(t, joined(s.Deliver([]*events.Event{{Event: update, Service: *watched}})), "MPDChange")

	call(s, "unsubscribe", `{"msgType":["All"]}`)
	require.Empty(t, s.Changed(slices.Collect(maps.Keys(topics))))
}

func TestStreamEvents(t *testing.T) {
	s, _ := newSession(t)
	deliver := func(id media.ServiceID, value, data string) string {
		e := &media.Event{Scheme: "urn:s", Value: value, ID: 5, Duration: time.Second, Data: []byte(data)}
		return joined(s.Deliver([]*events.Event{{Event: e, Service: id, Time: 2 * time.Second}}))
	}

	call(s, "eventStream.subscribe", `{"schemeIdUri":"urn:s","value":"a"}`)
	require.Contains(t, deliver(broadcast.Pattern, "a", "x"),
		`{"data":"x","duration":1,"eventTime":2,"id":5,"schemeIdUri":"urn:s","value":"a"}`)
	require.Contains(t, deliver(broadcast.Pattern, "a", "\xff"), `"contentEncoding":"base64","data":"/w=="`)
	require.Empty(t, deliver(broadcast.Pattern, "b", "x"))
	require.Empty(t, deliver(broadcast.MMTP, "a", "x"))

	call(s, "eventStream.unsubscribe", `{"schemeIdUri":"urn:s"}`)
	require.Empty(t, deliver(broadcast.Pattern, "a", "x"))

	for n := range 256 {
		require.Contains(t, call(s, "eventStream.subscribe", fmt.Sprintf(`{"schemeIdUri":"%d"}`, n)), "result")
	}

	require.Contains(t, call(s, "eventStream.subscribe", `{"schemeIdUri":"one more"}`), `"code":-2,`)
}
