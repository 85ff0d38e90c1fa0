package mpd_test

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/testkit"
	"github.com/atsc3gw/atsc3gw/internal/wire/mpd"
	"github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"
)

func TestRepresentationsInherit(t *testing.T) {
	m, err := mpd.Parse(testkit.Corpus(t, "sls/aus-2021/mpd8.xml"))
	require.NoError(t, err)
	require.Equal(t, time.Date(2021, 3, 15, 23, 57, 21, 0, time.UTC), m.AvailabilityStart)
	require.Len(t, m.Periods[0].Representations, 4)
	require.Equal(t, mpd.Representation{
		ID:   "1615852633346item-03item",
		Set:  1,
		Type: "audio",
		Template: mpd.Template{
			Init:                   "$RepresentationID$_init.m4i",
			Media:                  "$RepresentationID$_Segment-$Number$.m4a",
			StartNumber:            1,
			Timescale:              240000,
			PresentationTimeOffset: 0,
			Timeline:               []mpd.Run{{Duration: 480480}},
		},
		Bases: []string{""},
		Description: mpd.Description{
			Codecs:    "ac-4.02.01.00",
			Bandwidth: 192000,
			Language:  "spa",
			Channels:  []mpd.Descriptor{{"urn:mpeg:mpegB:cicp:ChannelConfiguration", "2"}},
		},
	}, m.Periods[0].Representations[1])

	require.True(t, m.Periods[0].Representations[3].HasRole("caption"))
}

func TestPeriodsAndEvents(t *testing.T) {
	m, err := mpd.Parse(testkit.Corpus(t, "media/eventstream_sample.mpd"))
	require.NoError(t, err)
	require.Equal(t, 1022*time.Millisecond, m.Periods[0].Duration)
	stream := m.Periods[0].EventStreams[0]
	require.Equal(t, mpd.Descriptor{Scheme: "urn:mpeg:dash:event:callback:2015", Value: "1"}, stream.Descriptor)
	require.Equal(t, mpd.Event{Time: 1000, Duration: 1000, ID: 2, HasID: true}, stream.Events[2])
}

func TestAnUnparsableStartTimeIsNoError(t *testing.T) {
	m, err := mpd.Parse([]byte(
		`<MPD availabilityStartTime="1522-09-10T-19:-16:-9Z"><Period duration="PT2S"/><Period/></MPD>`,
	))
	require.NoError(t, err)
	require.Zero(t, m.AvailabilityStart)
	require.Equal(t, 2*time.Second, m.Periods[1].Start)
	require.NotEqual(t, m.Periods[0].ID, m.Periods[1].ID)
}

func TestLatestSegments(t *testing.T) {
	m, err := mpd.Parse([]byte(
		`<MPD type="dynamic"><BaseURL>https://a.test/x/</BaseURL><Period start="PT10S"><BaseURL>y/</BaseURL>` +
			`<AdaptationSet>
		<Representation id="n"><SegmentTemplate media="$RepresentationID$$Number%03d$" duration="20" timescale="10"
		startNumber="5"/></Representation>
		<Representation id="t"><BaseURL>/z/</BaseURL><SegmentTemplate media="$Time$" presentationTimeOffset="100">
		<SegmentTimeline><S t="100" d="2" r="1"/><S d="3" r="-1"/>
		</SegmentTimeline></SegmentTemplate></Representation></AdaptationSet></Period></MPD>`,
	))

	require.NoError(t, err)
	p := &m.Periods[0]
	s := time.Second
	require.Equal(t, []string{"https://a.test/x/y/"}, p.Representations[0].Bases)
	require.Equal(t, []string{"https://a.test/z/"}, p.Representations[1].Bases)
	require.Equal(t, []mpd.Segment{{"n007", 14 * s, 16 * s}, {"n008", 16 * s, 18 * s}},
		p.Latest(&p.Representations[0], 19*s, 2))
	require.Equal(t, []mpd.Segment{{"102", 12 * s, 14 * s}, {"104", 14 * s, 17 * s}},
		p.Latest(&p.Representations[1], 19*s, 2))
	require.Empty(t, p.Latest(&p.Representations[0], 11*s, 2))
}

func TestPreselectionsFollowTheirAdaptationSets(t *testing.T) {
	m, err := mpd.Parse([]byte(`<MPD><Period><AdaptationSet id="20" selectionPriority="2"><Representation/>
		<SupplementalProperty schemeIdUri="urn:mpeg:dash:preselection:2016" value="1,20 21"/></AdaptationSet>
		<Preselection id="1" tag="1" lang="es" preselectionComponents="20 21"><Label>Dos</Label></Preselection>
		<Preselection id="2" preselectionComponents="20 22"/></Period></MPD>`))

	require.NoError(t, err)

	ids := mpd.SetIDs{"20": "7", "21": "8"}
	period := xmldoc.New("Period", "")
	description := m.Periods[0].Representations[0].Renumbered(ids)
	description.DescribeSet(period.Add("AdaptationSet"))
	for _, preselection := range m.Periods[0].Preselections {
		preselection.AddTo(period, ids)
	}

	written := string(period.Document())
	require.Regexp(t,
		`(?s)selectionPriority="2".*value="1,7 8".*preselectionComponents="7 8" lang="es" tag="1".*Dos`, written)
	require.Equal(t, 1, strings.Count(written, "<Preselection"), "one with a missing part is left out")
}
