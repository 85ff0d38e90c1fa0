package receive

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/output/signaling"
	"github.com/atsc3gw/atsc3gw/internal/testkit"
	"github.com/atsc3gw/atsc3gw/internal/wire/event"
	"github.com/atsc3gw/atsc3gw/internal/wire/gz"
	"github.com/atsc3gw/atsc3gw/internal/wire/lct"
	"github.com/atsc3gw/atsc3gw/internal/wire/mime"
	"github.com/atsc3gw/atsc3gw/internal/wire/sls"
	"github.com/atsc3gw/atsc3gw/internal/wire/udp"
)

const fileChannel = `<LS tsi="1"><SrcFlow><EFDT><FDT-Instance fileTemplate="f$TOI$">
	<File TOI="9" Content-Location="zipped" Content-Encoding="gzip"/>
	<File TOI="8" Content-Location="sized" Content-Length="2"/></FDT-Instance></EFDT>
	<Payload codePoint="128" formatId="2"/></SrcFlow></LS>`

func TestDeliveryFormats(t *testing.T) {
	unsigned := string(mime.MarshalPackage([]mime.File{
		{Location: "a", Data: []byte("1")},
		{Location: "b", Data: []byte("2")},
	}))

	signed := "Content-Type: multipart/signed; boundary=S\r\n\r\n--S\r\n" + unsigned +
		"\r\n--S\r\nContent-Type: application/pkcs7-signature\r\n\r\nsig\r\n--S--\r\n"
	both := map[string]string{"a": "1", "b": "2"}
	entity := map[string]string{"e": "hello"}
	for name, c := range map[string]struct {
		toi       uint32
		codepoint uint8
		objects   []string
		want      map[string]string
	}{
		"file": {1, 1, []string{"hello"}, map[string]string{"f1": "hello"}},
		"gzipped file": {
			9,
			1,
			[]string{string(gz.Deflate([]byte("hello")))},
			map[string]string{"zipped": "hello"},
		},
		"entity":            {1, 2, []string{"Content-Location: e\r\n\r\nhello"}, entity},
		"entity by Payload": {1, 128, []string{"Content-Location: e\r\n\r\nhello"}, entity},
		"gzipped entity": {
			1,
			2,
			[]string{"Content-Location: e\nContent-Encoding: gzip\n\n" + string(gz.Deflate([]byte("hello")))},
			entity,
		},
		"chunked entity": {
			1,
			2,
			[]string{"Content-Location: e\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nhe\r\n3\r\nllo\r\n0\r\n\r\n"},
			entity,
		},
		"package":              {1, 3, []string{unsigned}, both},
		"gzipped package":      {1, 3, []string{string(gz.Deflate([]byte(unsigned)))}, both},
		"signed package":       {1, 4, []string{signed}, both},
		"package, codepoint 0": {1, 0, []string{unsigned}, both},
		"byte ranges": {1, 2, []string{
			"Content-Location: e\r\nContent-Range: bytes 2-4/5\r\n\r\nllo",
			"Content-Location: e\r\nContent-Range: bytes 0-1/*\r\n\r\nhe",
		}, entity},
	} {
		t.Run(name, func(t *testing.T) {
			a := tuned(fileChannel)
			for i, object := range c.objects {
				a.object(1, c.toi+uint32(i), c.codepoint, object)
			}

			require.Equal(t, c.want, a.received())
			if c.objects[0] == signed { // whose signature is only a word
				require.Equal(t, []fault.Reason{fault.NotVerified}, a.reasons())
			} else {
				a.requireNoFaults(t)
			}
		})
	}
}

func TestLengthOnlyInTheEFDT(t *testing.T) {
	a := tuned(fileChannel)
	a.send((&lct.Packet{Source: true, TSI: 1, TOI: 8, Length: lct.UnknownLength, Payload: []byte("hi")}).Append(nil))
	require.Equal(t, map[string]string{"sized": "hi"}, a.received())
}

func TestEFDTInBandAfterItsFile(t *testing.T) {
	a := tuned(`<LS tsi="1"><SrcFlow/></LS>`)
	a.object(1, 5, 1, "hello")
	require.Empty(t, a.files)
	a.object(1, 0, 1, `<FDT-Instance><File TOI="5" Content-Location="late"/></FDT-Instance>`)
	require.Equal(t, map[string]string{"late": "hello"}, a.received())
}

func TestCarouselHandsOnEachContentOnce(t *testing.T) {
	a := tuned(fileChannel)
	for _, content := range []string{"old", "old", "new", "new"} {
		a.object(1, 1, 1, content)
		a.wait(time.Minute)
	}

	require.Len(t, a.files, 2)
}

func TestLostPacketIsCountedOnExpiry(t *testing.T) {
	a := tuned(mediaChannel)
	a.object(1, 999, 5, initSegment(1000))
	for i, p := range packets(1, 1, 8, mediaSegment(1, 500), 100) {
		if i != 2 {
			a.send(p.Append(nil))
		}
	}

	a.wait(11 * time.Second)
	require.Equal(t, []fault.Reason{fault.LostObject}, a.reasons())
	require.EqualValues(t, 100, a.services[first].Flows[1].LostBytes)
}

func TestAnyOrderGivesTheSameSegments(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		a := newAir()
		steps := []func(){func() { a.slt(0, 7, entry(1, home)) }}
		size := rapid.IntRange(60, 700).Draw(t, "packet size")
		add := func(tsi, toi uint32, data string) {
			for _, p := range packets(tsi, toi, 0, data, size) {
				for range rapid.IntRange(1, 2).Draw(t, "copies") {
					steps = append(steps, func() { a.send(p.Append(nil)) })
				}
			}
		}

		add(0, 1, `<S-TSID><RS>`+mediaChannel+`</RS></S-TSID>`)
		add(0, 2, `<MPD>`+period("p", "")+`</MPD>`)
		add(1, 999, initSegment(1000))
		add(1, 0, mediaSegment(0, 300))
		add(1, 1, mediaSegment(1, 300))
		for _, step := range rapid.Permutation(steps).Draw(t, "order") {
			step()
		}

		var got []string
		for _, s := range a.segments {
			got = append(got, string(s.Data))
		}

		require.ElementsMatch(t, []string{mediaSegment(0, 300), mediaSegment(1, 300)}, got)
		require.Empty(t, a.faults.Counts())
	})
}

func TestEarlyPacketsAreHeldWithinABound(t *testing.T) {
	a := newAir()
	a.object(1, 1, 1, "too early")
	a.wait(11 * time.Second)
	a.object(1, 2, 1, "in time")
	a.wait(11 * time.Second)
	a.slt(0, 7, entry(1, home))
	a.fragment(`<S-TSID><RS>` + fileChannel + `</RS></S-TSID>`)
	require.Equal(t, map[string]string{"f2": "in time"}, a.received())

	a.dst = netip.MustParseAddrPort("239.9.9.9:9")
	for payload, i := make([]byte, 60000), 0; i < 1000; i++ {
		a.send(payload)
	}

	require.LessOrEqual(t, a.held.older.bytes+a.held.newer.bytes, 2*holdBytes)
}

func TestSegmentsFindTheirPeriod(t *testing.T) {
	for name, c := range map[string]struct {
		second  string // the second Period's template
		seconds []uint64
	}{
		"by number":           {`startNumber="3"`, []uint64{0, 1, 2, 3}},
		"by time":             {`timescale="10" presentationTimeOffset="500"`, []uint64{0, 1, 50, 51}},
		"by time that resets": {``, []uint64{0, 1, 0, 1}},
	} {
		t.Run(name, func(t *testing.T) {
			a := tuned(mediaChannel)
			a.fragment(`<MPD>` + period("a", "") + period("b", c.second) + `</MPD>`)
			a.object(1, 999, 5, initSegment(1000))
			var got []string
			for i, second := range c.seconds {
				a.object(1, uint32(i+1), 8, mediaSegment(second, 1))
				got = append(got, a.segments[i].Period.ID)
			}

			require.Equal(t, []string{"a", "a", "b", "b"}, got)
		})
	}
}

func TestNewInitAppliesToWhatFollows(t *testing.T) {
	a := tuned(mediaChannel)
	a.fragment(`<MPD>` + period("a", "") + `</MPD>`)
	for i, timescale := range []uint32{1000, 500} {
		a.object(1, 999, 6, initSegment(timescale))
		a.object(1, uint32(i), 8, mediaSegment(uint64(i), 1))
		require.Equal(t, timescale, a.segments[i].Track.Init.Timescale)
	}
}

func TestStages(t *testing.T) {
	a := tuned(mediaChannel)
	require.Equal(t, media.StateNoMPD, a.services[first].Obstacle())
	a.fragment(`<MPD>` + period("a", "") + `</MPD>`)
	require.Equal(t, media.StateSilent, a.services[first].Obstacle())
	a.fragment(`<MPD><Period`)
	require.Equal(t, media.StateSilent, a.services[first].Obstacle(), "the last sound MPD stays")
	require.Equal(t, []fault.Reason{fault.BadSignaling}, a.reasons())
}

func TestSTSIDMovesChannels(t *testing.T) {
	a := tuned("")
	elsewhere := netip.MustParseAddrPort("239.0.0.5:6000")
	a.fragment(`<S-TSID><RS dIpAddr="239.0.0.5" dPort="6000">` + fileChannel + `</RS></S-TSID>`)
	require.Contains(t, a.Groups(), elsewhere)
	a.dst = elsewhere
	a.object(1, 1, 1, "hello")
	require.Len(t, a.files, 1)
	a.dst = home
	a.fragment(`<S-TSID><RS>` + fileChannel + `</RS></S-TSID>`)
	require.NotContains(t, a.Groups(), elsewhere)
}

func TestROUTEEvents(t *testing.T) {
	a := tuned(mediaChannel)
	a.fragment(
		`<MPD id="m">` +
			strings.Replace(period("p", `startNumber="5" timescale="1" presentationTimeOffset="100"`), "<Adap",
				`<EventStream schemeIdUri="urn:listed" timescale="10"><Event id="1" `+
					`presentationTime="25">hi</Event></EventStream><Adap`,
				1) +
			`</MPD>`,
	)

	a.object(1, 999, 5, initSegment(1000))
	absolute := event.Message{
		Scheme:    "urn:v1",
		Timescale: 10,
		Time:      1003,
		Absolute:  true,
		Duration:  event.UnknownDuration,
	}

	a.object(1, 5, 8, string(absolute.Emsg())+mediaSegment(100, 1))
	relative := event.Message{Scheme: "urn:v0", Timescale: 10, Time: 4, Duration: 10, Data: []byte("goal")}
	a.send(packets(1, 6, 8, string(relative.Emsg())+mediaSegment(101, 500), 100)[0].Append(nil))

	var got []string
	for _, e := range a.events {
		got = append(got, fmt.Sprintf("%s %s %v %v %s", e.Source, e.Scheme, e.Position, e.Duration, e.Data))
	}

	require.Equal(t,
		[]string{"mpd urn:listed 1m42.5s -1ns hi", "emsg urn:v1 1m40.3s -1ns ", "emsg urn:v0 1m41.4s 1s goal"}, got)
	require.Len(t, a.segments, 1, "the last event did not wait for its segment")
	require.Equal(t, "m\x00p\x00\x00\x00\x00\x01"+string(relative.Emsg()), string(a.events[2].Object))
}

func TestFragmentSentAheadWaitsForItsTime(t *testing.T) {
	a := tuned("")
	next := sls.NewFragment(sls.KindSTSID, 2, []byte(`<S-TSID><RS>`+fileChannel+`</RS></S-TSID>`))
	next.ValidFrom = a.now.Add(time.Minute)
	toi, bundle := sls.Bundle{Fragments: []sls.Fragment{next}}.Marshal(2)
	a.object(0, toi, 3, string(bundle))
	current := signaling.Current(a.services[first], "next")[0]
	require.Equal(t, []any{"next", a.now.Unix(), next.ValidFrom.Unix()}, []any{
		current.NextURL,
		current.AvailAt.Unix(),
		current.ValidUntil.Unix(),
	})

	a.wait(time.Minute)
	require.Equal(t, next.Data, a.services[first].Fragments[0].Data)
	require.Empty(t, a.services[first].Upcoming)
}

// mediaPackets returns a function that pushes the next packet of an endless track.
func mediaPackets(segmentSize int) (*air, func()) {
	a := tuned(mediaChannel)
	a.fragment(`<MPD>` + period("a", "") + `</MPD>`)
	a.object(1, 999, 5, initSegment(1000))
	all := packets(1, 0, 8, mediaSegment(1, segmentSize), 1400)
	sent := 0
	d := &udp.Datagram{Src: sender, Dst: home, Payload: make([]byte, 0, 1500)}
	return a, func() {
		p := all[sent%len(all)]
		p.TOI = uint32(1000 + sent/len(all))
		sent++
		d.Time = a.now.Add(time.Duration(sent) * time.Millisecond)
		d.Payload = p.Append(d.Payload[:0])
		a.Push(d)
		a.segments = a.segments[:0]
	}
}

func TestNoAllocationPerMediaPacket(t *testing.T) {
	_, push := mediaPackets(1_500_000)
	push()

	// The average is rounded down, which leaves out a stray allocation of the runtime's own.
	require.Zero(t, testing.AllocsPerRun(20, func() {
		for range 20 {
			push()
		}
	}))
}

// BenchmarkMediaPacket receives 1.5 MB segments, as a 6 Mbit/s track has.
func BenchmarkMediaPacket(b *testing.B) {
	a, push := mediaPackets(1_500_000)
	b.ReportAllocs()
	b.SetBytes(1400)
	for b.Loop() {
		push()
	}

	a.requireNoFaults(b)
}
