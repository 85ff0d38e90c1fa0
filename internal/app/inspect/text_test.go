package inspect

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/output/report"
)

func TestJSONCannotSteerTheTerminal(t *testing.T) {
	const name = "é\u009b\u202e\x7f\U000e0001"

	var out strings.Builder
	r := Report{Services: []Service{{Service: report.Service{Name: name}}}}
	require.NoError(t, r.WriteJSON(&out))
	require.Contains(t, out.String(), `"é\u009b\u202e\u007f\udb40\udc01"`)
}
