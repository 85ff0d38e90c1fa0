package dvb

import (
	"bytes"
	"compress/zlib"
	"errors"
	"fmt"
	"maps"
	"math"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/atsc3gw/atsc3gw/internal/station"
	"github.com/atsc3gw/atsc3gw/internal/testkit"
	"github.com/atsc3gw/atsc3gw/internal/wire/aeat"
	"github.com/atsc3gw/atsc3gw/internal/wire/gz"
	"github.com/atsc3gw/atsc3gw/internal/wire/lct"
	"github.com/atsc3gw/atsc3gw/internal/wire/mime"
	"github.com/atsc3gw/atsc3gw/internal/wire/notif"
	"github.com/atsc3gw/atsc3gw/internal/wire/rtp"
	"github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"
)

func TestAnnexB(t *testing.T) {
	fetch := `<NotificationPayloadRef>app</NotificationPayloadRef><TimingInformation active_time="60000" ` +
		`life_time="100000"/>`
	launch := fmt.Sprintf(`<TimingInformation launch_time="%d"/>`, launchAt(10))

	a := newAir(t) // in perfect reception
	a.file("app", "text/plain", "", "vote")
	a.generic(1, notif.ActionFetch, fetch)
	a.expect(5, "9/1 v1 loaded vote")
	a.generic(1, notif.ActionLaunch, launch)
	a.expect(4, "9/1 v1 waiting vote")
	a.expect(1, "9/1 v1 active vote")
	a.generic(1, notif.ActionCancel, "")
	a.generic(1, notif.ActionLaunch, launch)
	a.expect(0, "9/1 v1 loaded vote")
	a.generic(1, notif.ActionRemove, "")
	a.generic(1, notif.ActionFetch, fetch)
	a.expect(0, "")

	a = newAir(t) // tuning in late, and away again
	a.expect(30, "")
	a.generic(1, notif.ActionLaunch, strings.Replace(fetch, "life_time", "remove_time", 1)+launch)
	a.expect(0, "9/1 v1 waiting")
	a.file("app", "text/plain", "", "vote")
	a.expect(39, "9/1 v1 active vote")
	a.expect(1, "9/1 v1 loaded vote")
	a.expect(59, "9/1 v1 loaded vote")
	a.expect(1, "")
	a.generic(1, notif.ActionLaunch, fetch)
	a.expect(0, "")
}

func TestVersionsAndTimerUpdates(t *testing.T) {
	a := newAir(t)
	a.generic(255, notif.ActionLaunch, "")
	a.generic(0, notif.ActionCancel, `<TimingInformation active_time="5000"/>`)
	a.generic(254, notif.ActionRemove, "")
	a.expect(4, "9/1 v0 active")
	a.expect(1, "9/1 v0 loaded")
	a.generic(1, notif.ActionLaunch, "")
	a.generic(2, notif.ActionRemove, `<TimingInformation remove_time="8000"/>`)
	a.expect(2, "9/1 v2 active")
	a.expect(1, "")
	a.generic(3, notif.ActionLaunch, "")
	a.expect(3599, "9/1 v3 active")
	a.expect(1, "9/1 v3 loaded")
	a.expect(23*3600, "")
}

func TestCopiesMustAgree(t *testing.T) {
	a := newAir(t)
	for _, wrong := range []string{`Version="1">`, `Version="0"><FilterElementList>AQAC</FilterElementList>`} {
		a.file(
			"m",
			notif.TypeContainer,
			`<NotificationMessageDescription MessageID="1" NotificationType="9" `+wrong+
				`</NotificationMessageDescription>`,
			packed(message(1, "no", notif.Filter{ID: 1, Value: 1})),
		)
	}

	m := message(2, "no")
	header := notif.Payload{Description: notif.Description{Fields: maps.Clone(m.Fields)}, Format: notif.FormatContainer}
	header.Fields[notif.Active] = 1000
	m.Fields[notif.Active] = 2000
	header.Data = []byte(packed(m))
	a.rtp(0, 0, header.Marshal())
	a.expect(0, "")
	require.Equal(t, 3, a.faults.Counts()[0].Count)
}

func TestAggregatesAndFilters(t *testing.T) {
	a := newAir(t, "Region=north", "2=7")
	a.file("nic", notif.TypeInit, "", `<NotificationInitContainer NotificationType="9">
		<InitFragment InitFragmentID="urn:dvb:ipdc:notification:2008:timers" active_time="3000"/>
		<InitFragment InitFragmentID="urn:dvb:ipdc:2008:Notification:NIC:filtering"><FilterEnum enumID="e">
		<FilterEnumItem itemID="5">North</FilterEnumItem></FilterEnum>
		<FilterDefinition filterID="1" EnumIDRef="e">
		<FilterName>region</FilterName></FilterDefinition></InitFragment></NotificationInitContainer>`)

	north := notif.Filter{ID: 1, Value: 5}
	south := notif.Filter{ID: 1, Value: 6}
	a.file(
		"a",
		notif.TypeContainer,
		`<NotificationAggregateDescription NotificationType="9"><FilterElementList>AQAFAQAG</FilterElementList>
		<NotificationMessageDescription MessageID="5" Version="9" NotificationType="9"/>
		</NotificationAggregateDescription>`,
		packed(
			message(1, "both", north, south),
			message(2, "south", south),
			message(3, "all"),
			message(4, "other", north, notif.Filter{ID: 2, Value: 8}),
			message(5, "wrong"),
		),
	)

	a.file(
		"b",
		notif.TypeContainer,
		`<NotificationAggregateDescription NotificationType="9"><FilterElementList>AQAG</FilterElementList>`+
			`</NotificationAggregateDescription>`,
		packed(message(6, "unread"), message(7, "unread")),
	)

	a.expect(2, "9/1 v0 active both; 9/3 v0 active all")
	require.Equal(t, Filter{ID: 1, Value: 5, Name: "region", Item: "North"}, a.List()[0].Filters[0])
	a.expect(1, "9/1 v0 loaded both; 9/3 v0 loaded all")
}

func TestRTP(t *testing.T) {
	a := newAir(t)
	a.send(4003, rtp.SenderReport{SSRC: 5, Time: start, Timestamp: math.MaxUint32 - 89999}.Marshal())
	// By hand: type 9, id 2, version 1, launch, no payload, and the extensions for a payload id and 3 s of activity.
	trigger := []byte("\x00\x09\x00\x02\x01\x00\x80\x05" + "\x02\x02\x00\x2a\x04\x04\x00\x00\x0b\xb8\x00\x00")
	a.file("dvb-ipdc_Notification_payload_42", "text/html", "", "<p>by&#32;<b>FLUTE</b></p>")
	m := message(1, "in pieces")
	data := gz.Deflate([]byte(packed(message(1, "in pieces"))))
	m.Fields[notif.Launch] = 3 * 90000
	fragment := func(part uint8, data []byte) []byte {
		return (&notif.Payload{
			Description: m.Description,
			Format:      notif.FormatContainer,
			Part:        part,
			Compressed:  true,
			Data:        data,
		}).Marshal()
	}

	a.rtp(1, 0, fragment(notif.Last, data[40:]))
	a.rtp(65534, 0, fragment(notif.First, data[:20]))
	a.rtp(65535, 90000, trigger)
	a.expect(1, "9/2 v1 waiting by FLUTE")
	a.rtp(0, 0, fragment(notif.Middle, data[20:40]))
	a.expect(1, "9/1 v0 waiting in pieces; 9/2 v1 active by FLUTE")
	a.expect(3, "9/1 v0 active in pieces; 9/2 v1 loaded by FLUTE")

	var zipped bytes.Buffer
	w := zlib.NewWriter(&zipped)
	_, err := w.Write([]byte(packed(message(3, "x"), message(4, "y"))))
	require.NoError(t, errors.Join(err, w.Close()))
	a.rtp(9, 0, (&notif.Payload{
		Format:      notif.FormatInit,
		Description: m.Description,
		Data: []byte(`<NotificationInitContainer NotificationType="9">
		<InitFragment InitFragmentID="urn:dvb:ipdc:notification:2008:compression" Name="ZLIB"/>
		</NotificationInitContainer>`),
	}).Marshal())

	a.rtp(10, 0,
		(&notif.Payload{
			Format:      notif.FormatAggregate,
			Compressed:  true,
			Description: notif.Description{Fields: notif.Fields{notif.Type: 9}},
			Data:        zipped.Bytes(),
		}).Marshal())

	require.Len(t, a.List(), 4)
	require.Empty(t, a.faults.Counts())
}

func TestAnyOrderDuplicationOrSplitGivesTheSameFile(t *testing.T) {
	testkit.Check(t, func(r *rapid.T) {
		a := newAir(t)
		content := rapid.SliceOfN(rapid.Byte(), 1, 300).Draw(r, "content")
		cut := func(toi uint32, data []byte) [][]byte {
			return (&lct.FLUTE{Packet: lct.Packet{TSI: 3, TOI: toi}}).Packets(
				data,
				rapid.IntRange(1, 50).Draw(r, "symbol"),
				rapid.IntRange(1, 9).Draw(r, "block"),
			)
		}

		packets := slices.Concat(cut(0, []byte(`<FDT-Instance><File TOI="1" Content-Location="f"/></FDT-Instance>`)),
			cut(1, content))
		packets = append(packets, rapid.SliceOf(rapid.SampledFrom(packets)).Draw(r, "repeats")...)
		a.send(4000, rapid.Permutation(packets).Draw(r, "order")...)
		file, _ := a.File("f")
		require.Equal(r, content, file.Data)
	})
}

func (a *air) ask(query string) Response {
	a.t.Helper()
	form, err := url.ParseQuery(query)
	require.NoError(a.t, err)
	response, err := a.Query(form)
	require.NoError(a.t, err)
	return response
}

func register(mode, addressType, address string) []byte {
	return fmt.Appendf(nil,
		`<RegistrationRequest DeliveryMode=%q NotificationType="200"><DeviceAddress Type=%q>%s</DeviceAddress>`+
			`</RegistrationRequest>`,
		mode, addressType, address)
}

func requireStatus(t *testing.T, want int) func(Response, error) {
	t.Helper()
	return func(_ Response, err error) {
		t.Helper()
		refusal, _ := errors.AsType[Error](err)
		require.Equal(t, want, refusal.Status, err)
	}
}

func TestFromBootstrapToAPolledMessageAndItsExpiry(t *testing.T) {
	a := newAir(t)
	signal := station.New(station.Options{Start: start})
	for range 5 {
		for _, d := range signal.NextSecond() {
			a.receiver.Push(&d)
		}
	}

	a.expect(0,
		"200/1 v0 waiting This notification came over FLUTE.; 200/2 v0 waiting This notification came over RTP.")
	registered, err := a.Register(register("Poll", "URI", "phone"), "http://gateway/notifications", "")
	require.NoError(t, err)
	poll := "RegistrationID=" + validate(t, registered.Body).Get("RegistrationID")
	require.Len(t, validate(t, a.ask(poll+"&Type=2").Body).First("ActualMessageList").All("NotificationMessage"), 2)
	validate(t, a.ask(poll+"&Type=3").Body)
	for query, want := range map[string]int{"&Type=1&MessageID=2": 1, "&Type=1&MessageID=1,2": 2} {
		response := a.ask(poll + query)
		unpacked, err := mime.ParsePackage(response.Body, response.Type)
		require.NoError(t, err)
		validate(t, unpacked.Files[0].Data)
		content, err := notif.Open(mime.File{Type: response.Type, Data: response.Body}, notif.Outer{})
		require.NoError(t, err)
		require.Len(t, content.Messages, want)
		require.Equal(t, launchAt(120), content.Messages[want-1].Fields[notif.Launch])
		require.Contains(t, string(content.Messages[want-1].Parts[0].Data), "RTP")
	}

	a.expect(95,
		"200/1 v0 active This notification came over FLUTE.; 200/2 v0 waiting This notification came over RTP.")
	require.Nil(t, a.ask(fmt.Sprint("Type=2&StartTime=", launchAt(1))).Body)
	a.expect(210, "")
	require.Nil(t, a.ask(poll+"&Type=2").Body)
	requireStatus(t, http.StatusNotFound)(a.Query(url.Values{"Type": {"1"}, "MessageID": {"2"}}))
	a.clock.Advance(registrationTime)
	requireStatus(t, http.StatusUnauthorized)(a.Query(url.Values{
		"Type":           {"2"},
		"RegistrationID": {poll[len("RegistrationID="):]},
	}))
}

func TestRegistration(t *testing.T) {
	a := newAir(t)
	requireStatus(t, http.StatusBadRequest)(a.Register([]byte("<x/>"), "", ""))
	requireStatus(t, http.StatusBadRequest)(a.Register(register("Sometimes", "URI", "a"), "", ""))
	requireStatus(t, http.StatusBadRequest)(a.Query(url.Values{"Type": {"two"}}))
	requireStatus(t, http.StatusNotAcceptable)(a.Register(register("Push Messages", "MSISDN", "1555"), "", ""))
	var last Response
	for i := range 2 * maxRegistrations {
		var err error
		last, err = a.Register(register("Mixed", "URI", fmt.Sprint(i%maxRegistrations)), "http://a", "http://b")
		require.NoError(t, err)
	}

	requireStatus(t, http.StatusNotAcceptable)(a.Register(register("Poll", "URI", "one more"), "", ""))
	leave := []byte(`<DeregistrationRequest RegistrationID="` + validate(t, last.Body).Get("RegistrationID") + `"/>`)
	left, err := a.Register(leave, "", "")
	require.NoError(t, err)
	validate(t, left.Body)
	requireStatus(t, http.StatusBadRequest)(a.Register(leave, "", ""))
}

func TestAlertsAreOfferedAsEmergencies(t *testing.T) {
	a := newAir(t)
	alert := aeat.Message{ID: "x", Texts: []xmldoc.Text{{Text: "Flood"}}}
	a.SetAlerts([]aeat.Message{alert})
	a.SetAlerts([]aeat.Message{alert})
	id := a.List()[0].MessageID
	a.expect(0, fmt.Sprintf("1/%d v0 active Flood", id))
	alert.Texts[0].Text = "Fire"
	a.SetAlerts([]aeat.Message{alert})
	a.expect(5, fmt.Sprintf("1/%d v1 active Fire", id))
	require.Contains(t, string(a.ask("Type=1&NotificationType=1").Body), "<AEAT")
	a.SetAlerts(nil)
	a.expect(0, "")
	removal := validate(t, a.ask(fmt.Sprint("Type=2&StartTime=", launchAt(3))).Body).
		First("ActualMessageList", "NotificationMessage", "NotificationMessageDescription")
	require.Equal(t, "2", removal.Get("Action"))
}

func TestAnEntryLastsAsLongAsItIsListed(t *testing.T) {
	a := newAir(t)
	list := func(toi uint32) {
		p := lct.FLUTE{Packet: lct.Packet{TSI: 3}, Instance: toi}
		a.send(4000, p.Packets(
			fmt.Appendf(nil, `<FDT-Instance><File TOI="%d" Content-Location="f"/></FDT-Instance>`, toi),
			1000,
			1,
		)...)
	}

	list(1)
	for range 3 * carouselTimeout / time.Second {
		list(2)
		a.clock.Advance(time.Second)
		a.receiver.Tick(a.clock.Now())
	}

	require.Len(t, a.receiver.sessions, 1)
	for _, s := range a.receiver.sessions {
		require.Equal(t, []uint32{2}, slices.Collect(maps.Keys(s.entries.byTOI)))
	}
}

func TestEachTimingInformationIsObeyed(t *testing.T) {
	showing := func(at int) string {
		return fmt.Sprintf(`<TimingInformation launch_time="%d" active_time="10000"/>`, launchAt(at))
	}

	a := newAir(t)
	a.file("text", "text/plain", "", "flood")
	a.generic(1, notif.ActionLaunch, "<NotificationPayloadRef>text</NotificationPayloadRef>"+showing(30)+showing(0))
	a.expect(5, "9/1 v1 active flood")
	a.expect(10, "9/1 v1 waiting flood")
	a.expect(20, "9/1 v1 active flood")
	a.expect(10, "9/1 v1 loaded flood")
}
