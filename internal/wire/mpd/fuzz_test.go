package mpd_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/testkit/seeds"
	"github.com/atsc3gw/atsc3gw/internal/wire/mpd"
	"github.com/atsc3gw/atsc3gw/internal/wire/template"
)

func FuzzParse(f *testing.F) {
	target := func(t *testing.T, data []byte) {
		m, err := mpd.Parse(data)
		if err != nil {
			return
		}

		for _, p := range m.Periods {
			for _, r := range p.Representations {
				require.LessOrEqual(t, len(p.Latest(&r, 500_000*time.Hour, 4)), 4)
				template.Match(r.Template.Media, r.ID, r.Name(r.Template.Media, 1, 2))
			}
		}
	}

	seeds.Fuzz(f, target,
		seeds.Documents("<MPD"),
		seeds.Texts(
			`<MPD><BaseURL>a/</BaseURL><Period duration="PT9S"><AdaptationSet><Representation><SegmentTemplate `+
				`media="$Time%03d$"><SegmentTimeline><S t="1" d="2" r="-1"/></SegmentTimeline></SegmentTemplate>`+
				`</Representation></AdaptationSet></Period></MPD>`,
		),
	)
}
