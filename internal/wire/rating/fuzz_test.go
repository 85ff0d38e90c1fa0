package rating_test

import (
	"testing"

	"github.com/atsc3gw/atsc3gw/internal/testkit/seeds"
	"github.com/atsc3gw/atsc3gw/internal/wire/rating"
)

func FuzzTables(f *testing.F) {
	seeds.Fuzz(f, seeds.Parsers(rating.ParseTables),
		seeds.Texts(
			`<RatingRegionTables><RatingRegionTable regionIdentifier="1"><Dimension><Rating>`+
				`<RatingValueText>G</RatingValueText></Rating></Dimension></RatingRegionTable></RatingRegionTables>`,
		),
	)
}
