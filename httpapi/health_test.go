package httpapi_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/httpapi"
	"github.com/atsc3gw/atsc3gw/internal/base/health"
)

func TestTheStatusAndTheMetricsReadTheHealthList(t *testing.T) {
	a := newAPI(t, nil, 1, "")
	a.Problems = health.NewList(a.Reception.Clock, a.Log, func() {}, func(time.Time) []health.Entry {
		return []health.Entry{
			{Code: health.ClockWrong, Severity: health.Warning, Text: "Set the clock."},
			{Code: health.PauseLimited, Severity: health.Warning, Text: "Make room."},
			{Code: health.InputFailed, Severity: health.Serious, Text: "Plug it in.", Input: "udp://eth1"},
		}
	})
	a.handler = httpapi.New(a.Config)

	a.check([]exchange{
		{"GET /api/v1/health", 200, `^\[{"code":"input-failed","severity":"serious","text":"Plug it in.",`},
		{"GET /api/v1/status", 200, `"pauseProblem":"Make room.","clockProblem":"Set the clock."`},
		{"GET /metrics", 200, `atsc3gw_health{code="input-failed",input="udp://eth1",severity="serious"} 1\n`},
	})

	require.Empty(t, a.do("GET /api/v1/health").Header().Get("Access-Control-Allow-Origin"), "it is the household's")
}
