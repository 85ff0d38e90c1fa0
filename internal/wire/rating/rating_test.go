package rating_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/testkit"
	"github.com/atsc3gw/atsc3gw/internal/wire/rating"
	"github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"
)

func TestATSCsExampleTable(t *testing.T) {
	en := func(text string) []xmldoc.Text { return []xmldoc.Text{{Language: "en", Text: text}} }
	tables, err := rating.ParseTables(testkit.Corpus(t, "schemas/RRT-Example-20170209.xml"))
	require.NoError(t, err)
	require.Equal(
		t,
		[]rating.Table{
			{1, en("Canada"), []rating.Scale{{en("Bad"), true, []rating.Level{{1, en("MV"), en("Mild Violence")}}}}},
		},
		tables,
	)
}
