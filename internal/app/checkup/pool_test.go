package checkup

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/base/health"
	"github.com/atsc3gw/atsc3gw/receive/input"
)

type poolWith []health.Entry

func (p poolWith) Health() []health.Entry { return p }

func TestALostInputIsOnlyAWarningWhileOneDeviceOfThePoolWorks(t *testing.T) {
	lost := func() []input.Status { return []input.Status{{State: input.StateReconnecting}} }
	for _, severity := range []health.Severity{health.Warning, health.Serious} {
		pool := poolWith{{Code: health.TunerUnreachable, Severity: severity}}
		require.Equal(t, severity, Inputs([]Tuner{pool}, lost)(time.Time{})[1].Severity)
	}
}
