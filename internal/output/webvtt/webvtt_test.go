package webvtt

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func TestParse(t *testing.T) {
	const s = time.Second
	for name, c := range map[string]struct {
		body string
		want []Cue
	}{
		"clipped to its sample": {`<p begin="00:16:39" end="1005s">a</p>`, []Cue{{1000 * s, 1002 * s, "a", false}}},
		"frames and ticks": {
			`<div begin="1000s"><p begin="00:00:00:15" dur="10t">a</p></div>`,
			[]Cue{{1000*s + s/2, 1001*s + s/2, "a", false}},
		},
		"from the sample's start": {`<p begin="1s" end="2s">a</p>`, []Cue{{1001 * s, 1002 * s, "a", false}}},
		"without times":           {`<p region="top">a</p>`, []Cue{{1000 * s, 1002 * s, "a", true}}},
		"painted on": {
			`<p begin="1000s">a <span begin="1s" style="slanted">b</span></p>`,
			[]Cue{{1000 * s, 1001 * s, "a", false}, {1001 * s, 1002 * s, "a <i>b</i>", false}},
		},
		"text stays text": {
			`<p>&lt;b>--&gt;<br/> <br/>&amp;</p>`,
			[]Cue{{1000 * s, 1002 * s, "&lt;b&gt;--&gt;\n&amp;", false}},
		},
	} {
		cues, err := Parse([]byte(`<tt tickRate="10"><head><styling><style id="slanted" fontStyle="italic"/></styling>
			<layout><region id="top" origin="10% 5%"/></layout></head><body>`+c.body+`</body></tt>`), 1000*s, 1002*s)
		require.NoError(t, err)
		require.Equal(t, c.want, cues, name)
	}
}
