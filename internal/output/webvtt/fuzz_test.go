package webvtt_test

import (
	"testing"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/output/webvtt"
	"github.com/atsc3gw/atsc3gw/internal/testkit/seeds"
)

func FuzzParse(f *testing.F) {
	target := func(_ *testing.T, data []byte) {
		_, _ = webvtt.Parse(data, 0, 500_000*time.Hour)
	}

	seeds.Fuzz(f, target,
		seeds.Documents("<tt"),
		seeds.Texts(
			`<tt><head><layout><region xml:id="r" origin="1% 2%"/></layout></head><body begin="00:00:01:02"><p `+
				`dur="5f" region="r"><span end="9t">a</span><br/></p></body></tt>`,
		),
	)
}
