package xmldoc_test

import (
	"testing"

	"github.com/atsc3gw/atsc3gw/internal/testkit/seeds"
	"github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"
)

func FuzzParse(f *testing.F) {
	target := func(_ *testing.T, data []byte) {
		_, _ = xmldoc.ParseDuration(string(data))
		xmldoc.ParseTime(string(data))
		if root, err := xmldoc.Parse(data); err == nil {
			root.Document()
		}
	}

	seeds.Fuzz(f, target,
		seeds.Texts(`P1DT2.5S`, `2026-01-01T00:00:00+01:00`, `<a b="&">c&amp;</a>`),
	)
}
