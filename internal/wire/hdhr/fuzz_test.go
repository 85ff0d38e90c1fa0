package hdhr_test

import (
	"testing"

	"github.com/atsc3gw/atsc3gw/internal/testkit/seeds"
	"github.com/atsc3gw/atsc3gw/internal/wire/hdhr"
)

func FuzzParse(f *testing.F) {
	seeds.Fuzz(f, seeds.Parsers(hdhr.Parse, hdhr.ParseVariable),
		[][]byte{hdhr.Discovery{Reply: true, BaseURL: "http://a"}.Marshal(), hdhr.Variable{Name: "/a"}.Marshal()},
	)
}
