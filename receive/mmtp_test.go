package receive

import (
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/testkit"
	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
	"github.com/atsc3gw/atsc3gw/internal/wire/event"
	"github.com/atsc3gw/atsc3gw/internal/wire/mmt"
	"github.com/atsc3gw/atsc3gw/internal/wire/mpd"
	"github.com/atsc3gw/atsc3gw/internal/wire/udp"
)

func TestMMTPInAnyOrderSplitAndDuplication(t *testing.T) {
	testkit.Check(t, func(t *rapid.T) {
		a := newMMTAir(1)
		size := rapid.IntRange(20, 700).Draw(t, "packet size")
		table := mmt.Table{ID: mmt.TableComplete, Assets: []mmt.Asset{asset(5)}}
		packets := slices.Concat(
			a.packets(mmt.TypeSignaling, 0, size, mmt.Unit{Data: table.Marshal()}),
			a.packets(mmt.TypeSignaling, 5, size, stamp(5, 9)),
			a.packets(mmt.TypeMPU, 5, size, mpuUnits(9, 2)...))

		packets = append(packets, rapid.SliceOfN(rapid.SampledFrom(packets), 0, 9).Draw(t, "repeats")...)
		a.sendAll(rapid.Permutation(packets).Draw(t, "order"))
		a.Interrupt()
		require.Equal(t, []string{"9s 1 1", "9.25s 1 2", "9.5s 2 1", "9.75s 2 2"}, samples(t, a.segments...))
		require.Empty(t, a.faults.Counts())
	})
}

func TestWholeMPUIsHandedOnAtOnce(t *testing.T) {
	a := newMMTAir(1)
	a.list("p", asset(5))
	a.mpu(5, 1)
	a.mpu(5, 2)
	a.sendAll(a.packets(mmt.TypeSignaling, 5, 1000, stamp(5, 3)))
	a.sendAll(a.packets(mmt.TypeMPU, 5, 1000, mpuUnits(3, 2)...))
	require.Len(t, a.segments, 3)
	require.Len(t, samples(t, a.segments[2]), 4)
}

func TestDamagedMPUs(t *testing.T) {
	for name, c := range map[string]struct {
		lost []int
		want []string
	}{
		"its metadata":        {[]int{0}, []string{"2s 1 1", "2.25s 1 2", "2.5s 2 1", "2.75s 2 2"}},
		"half a sample":       {[]int{7}, []string{"2s 1 1", "2.5s 2 1", "2.75s 2 2"}},
		"the first moof":      {[]int{1}, nil},
		"the second moof":     {[]int{8}, []string{"2s 1 1", "2.25s 1 2"}},
		"the first fragment":  {[]int{1, 2, 3, 4, 5, 6, 7}, nil},
		"the start of an MFU": {[]int{3, 10}, []string{"2.25s 1 2", "2.75s 2 2"}},
	} {
		t.Run(name, func(t *testing.T) {
			a := newMMTAir(1)
			a.list("p", asset(5))
			a.mpu(5, 0)
			a.mpu(5, 1)
			a.mpu(5, 2, c.lost...)
			a.mpu(5, 3)
			got := samples(t, a.segments[2:]...)
			require.Len(t, got, len(c.want)+4)
			require.Subset(t, got, append(c.want, "3s 1 1"))
		})
	}
}

func TestServicesShareAnMMTPSession(t *testing.T) {
	a := newMMTAir(1, 2)
	elsewhere := netip.MustParseAddrPort("239.0.0.8:8")
	remote := asset(6)
	remote.Session = udp.Session{Src: sender, Dst: elsewhere}
	a.list("one", asset(5))
	a.list("two", remote)
	a.mpu(5, 1)
	a.usbd(1, `<MPUComponent mmtPackageId="one"/>`)
	a.usbd(2, `<MPUComponent mmtPackageId="two"/>`)
	require.Contains(t, a.Groups(), elsewhere)
	a.dst = elsewhere
	a.mpu(6, 1)
	a.Interrupt()
	require.Len(t, a.segments, 2)
	require.Equal(t, "packet_id 5", a.services[first].Flows[0].Name)
	require.Equal(t, "packet_id 6", a.services[media.ServiceID{BSID: 7, Service: 2}].Flows[0].Name)
}

func TestChangeOfPackageOrAssetStartsAPeriod(t *testing.T) {
	a := newMMTAir(1)
	replaced := asset(5)
	replaced.ID = "another"
	a.usbd(1, `<MPUComponent mmtPackageId="now" nextMMTPackageId="next"/>`)
	for number, step := range []func(){
		func() { a.list("now", asset(5)) },
		func() { a.list("now", asset(5)); a.list("next", asset(5)) },
		func() { a.usbd(1, `<MPUComponent mmtPackageId="next"/>`) },
		func() { a.list("next", replaced) },
	} {
		step()
		a.mpu(5, uint32(number))
	}

	var ids []string
	for _, s := range a.segments {
		ids = append(ids, s.Period.ID)
	}

	require.Equal(t, []string{"now 5=asset5", "now 5=asset5", "next 5=asset5", "next 5=another"}, ids)
}

func TestSignalingDescribesTracks(t *testing.T) {
	a := newMMTAir(1)
	a.list("p", asset(6), asset(5))
	a.usbd(1,
		`<MPUComponent mmtPackageId="p"/><ComponentInfo componentId="asset5" componentType="2" componentRole="1" `+
			`componentName="Easy"/>`)
	a.content(1, mmt.ContentCaptions, string(mmt.MarshalProperties(mmt.ContentCaptions, "asset5",
		[]byte("\x02es\x00\x0f"))))
	a.content(1, mmt.ContentStaggercast, "\x00\x06\x00\x05\x01\x00\x06\x00\x05")
	for _, kind := range []mmt.ContentType{mmt.ContentMPD, mmt.ContentHELD, mmt.ContentDWD, mmt.ContentRSAT} {
		a.content(1, kind, "<x/>")
	}

	a.mpu(5, 1)
	a.mpu(6, 1)
	a.Interrupt()
	a.requireNoFaults(t)
	spare := a.segments[0].Track
	main := a.segments[1].Track
	require.Equal(t, []any{"es", "stpp.ttml.im1t", []string{"Easy"}, "easyreader"}, []any{
		main.Language,
		main.Codecs,
		main.Labels,
		main.Accessibility[0].Value,
	})

	require.True(t, spare.IsStaggercast())
	require.Equal(t, "5", a.segments[0].Period.Tracks[0].ID)
	require.Len(t, a.services[first].Fragments, 5)
}

func TestRatingsBecomeDescriptors(t *testing.T) {
	usbd, err := mmt.ParseUSBD([]byte(`<BundleDescriptionMMT><UserServiceDescription><ContentAdvisoryRating>
		<RegionIdentifier>1</RegionIdentifier><RatingDescription>TV-PG</RatingDescription>
		<RatingDimVal><RatingDimension>0</RatingDimension><RatingValueString>TV-PG</RatingValueString></RatingDimVal>
		</ContentAdvisoryRating></UserServiceDescription></BundleDescriptionMMT>`))

	require.NoError(t, err)
	require.Equal(t, mpd.Descriptor{Scheme: mpd.RatingScheme, Value: "1,'TV-PG',{0 'TV-PG'}"},
		usbd.Ratings[0].Descriptor())
}

func TestROUTEComponentBringsFiles(t *testing.T) {
	a := newMMTAir(1)
	a.usbd(1, `<ROUTEComponent sTSIDUri="s" sTSIDDestinationUdpPort="6000"/>`)
	a.dst = netip.AddrPortFrom(home.Addr(), 6000)
	a.fragment(`<S-TSID><RS>` + fileChannel + `</RS></S-TSID>`)
	a.object(1, 1, 1, "hello")
	require.Equal(t, map[string]string{"f1": "hello"}, a.received())
	require.Len(t, a.services[first].Fragments, 2)
}

func TestEncryptedSamplesKeepTheirIVs(t *testing.T) {
	initData, rest := bmff.SplitFile(testkit.Corpus(t, "media/sample_ac4_protected.mp4"))
	init, err := bmff.ParseInit(initData)
	require.NoError(t, err)
	sent, err := init.ParseSegment(rest, 0)
	require.NoError(t, err)
	fragment := sent[0]
	units := []mmt.Unit{{Data: initData}, {Type: mmt.UnitFragmentMetadata, Data: fragment.Header(init.TrackID)}}
	for i, s := range fragment.Samples {
		if i != 1 {
			units = append(units, mmt.Unit{Type: mmt.UnitMFU, Fragment: 1, Sample: uint32(i + 1), Data: s.Data})
		}
	}

	a := newMMTAir(1)
	a.list("p", asset(5))
	a.sendAll(a.packets(mmt.TypeMPU, 5, 1000, units...))
	a.wait(6 * time.Second)

	require.True(t, a.segments[0].Track.Init.Encrypted)
	got, err := a.segments[0].Track.Init.ParseSegment(a.segments[0].Data, 0)
	require.NoError(t, err)
	require.NotEmpty(t, got[0].Samples[0].Aux)
	require.Equal(t, fragment.Samples[0].Aux, got[0].Samples[0].Aux)
	require.Equal(t, fragment.Samples[2].Aux, got[1].Samples[0].Aux)
}

func TestOpenMPUsAreBounded(t *testing.T) {
	a := newMMTAir(1)
	a.list("p", asset(5))
	for number := range uint32(100) {
		a.sendAll(a.packets(mmt.TypeMPU, 5, 1000, mpuUnits(number, 1)[:4]...))
	}

	require.Equal(t, 100-16, a.faults.Counts()[0].Count)

	huge := mpuUnits(200, 1)[:2]
	copy(bmff.Find(huge[1].Data, "moof", "traf", "trun")[4:], "\xff\xff\xff\xff")
	a.sendAll(a.packets(mmt.TypeMPU, 5, 1000, huge...))
	require.Contains(t, a.reasons(), fault.BadSegment)
}

func TestMMTEvents(t *testing.T) {
	a := newMMTAir(1)
	a.list("p", asset(5))
	aei := event.AEI{
		Anchor: time.Unix(8, 0),
		Streams: []mpd.EventStream{{
			Descriptor: mpd.Descriptor{Scheme: "urn:static"},
			Timescale:  10,
			Events:     []mpd.Event{{Time: 25, Text: "hi"}},
		}},
	}

	a.content(1, mmt.ContentAEI, string(aei.Marshal()))
	a.sendAll(a.packets(mmt.TypeSignaling, 5, 1000, stamp(5, 9)))
	units := mpuUnits(9, 1)
	message := event.Message{Scheme: "urn:dynamic", Timescale: 10, Time: 5, Duration: 20, ID: 3, Data: []byte("goal")}
	units[0].Data = append(message.Evti(), units[0].Data...)
	a.sendAll(a.packets(mmt.TypeMPU, 5, 1000, units[0]))

	require.Len(t, a.events, 2, "before any media")
	require.Equal(t, 10500*time.Millisecond, a.events[0].Position)
	require.Equal(t, 9500*time.Millisecond, a.events[1].Position)
	require.Equal(t, "\x00\x00\x00\x06asset5\x00\x00\x00\x09"+string(message.Evti()), string(a.events[1].Object))

	a.sendAll(a.packets(mmt.TypeMPU, 5, 1000, units[1:]...))
	a.Interrupt()
	segment := a.segments[0]
	emsg, err := event.Parse(bmff.All(segment.Data, "emsg")[0])
	require.NoError(t, err)
	message.Time = 95
	message.Absolute = true
	require.Equal(t, message, emsg)
	require.Equal(t, []mpd.Descriptor{{Scheme: "urn:dynamic"}}, segment.Track.InbandEvents)
	require.EqualValues(t, 10500, segment.Period.EventStreams[0].Events[0].Time)
}
