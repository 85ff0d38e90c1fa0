package manifest

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/media/playback"
	"github.com/atsc3gw/atsc3gw/internal/media/timeline"
	"github.com/atsc3gw/atsc3gw/internal/testkit"
	"github.com/atsc3gw/atsc3gw/internal/wire/bmff"
	"github.com/atsc3gw/atsc3gw/internal/wire/mpd"
)

func TestManifestCarriesOverWhatTheStationSays(t *testing.T) {
	station, err := mpd.Parse([]byte(`<MPD xmlns="urn:mpeg:dash:schema:mpd:2011" xmlns:cenc="urn:mpeg:cenc:2013">` +
		`<Period id="p">
		<EventStream schemeIdUri="urn:x" timescale="10"><Event id="1" presentationTime="70">&lt;b></Event></EventStream>
		<AdaptationSet contentType="video" lang="es"><Role schemeIdUri="urn:mpeg:dash:role:2011" value="main"/>
		<Rating schemeIdUri="urn:r" value="1,'TV-G'"/>
		<ContentProtection schemeIdUri="urn:uuid:1"><cenc:pssh>AAAA</cenc:pssh></ContentProtection>
		<Representation id="a b&quot;" frameRate="59.94"/></AdaptationSet></Period></MPD>`))

	require.NoError(t, err)
	signaled := station.Periods[0].Representations[0]
	init := &media.Init{Init: &bmff.Init{Timescale: 10, Handler: "vide"}}
	track := media.NewTrack(signaled.ID, init, signaled.Description)
	period := &media.Period{EventStreams: station.Periods[0].EventStreams}
	var line timeline.Timeline
	for _, second := range []uint64{5, 6, 7, 9} {
		line.Add(&media.Segment{
			Track:    track,
			Period:   period,
			Time:     10 * second,
			Duration: 10,
			Arrived:  time.Unix(int64(second), 0),
		})
	}

	now := time.Unix(1e9, 0)
	window := playback.Window{
		Presentation: line.Presentation(),
		Token:        "t",
		Anchor:       now,
		Updated:      now,
		Depth:        time.Minute,
	}
	document := Write(&window, URLs{Time: "http://gateway/time"})
	testkit.ValidateMPD(t, document)
	for _, want := range []string{
		`type="dynamic" availabilityStartTime="2001-09-09T01:46:40`, `value="http://gateway/time"`,
		`<EventStream schemeIdUri="urn:x" timescale="10" presentationTimeOffset="50">`, `&lt;b&gt;</Event>`,
		`lang="es"`, `value="main"`, `<Rating schemeIdUri="urn:r"`, `>AAAA</cenc:pssh>`, `<Representation id="a_b_"`,
		`presentationTimeOffset="50" initialization="t-1/init.mp4" media="t-1/$Time$.m4s"`,
		`<S t="50" d="10" r="2"/>`, `<S t="90" d="10"/>`,
	} {
		require.Contains(t, string(document), want)
	}
}
