package receive_test

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/testkit"
	"github.com/atsc3gw/atsc3gw/receive"
	"github.com/atsc3gw/atsc3gw/receive/input"
)

func TestKSNVTellsTheTime(t *testing.T) {
	in, err := input.Open(testkit.CorpusPath(t, "captures/route-ksnv.pcap"), input.Options{})
	require.NoError(t, err)

	var readings []time.Duration
	r := receive.New(receive.Discard{}, new(receive.Faults))
	r.OnAirTime = func(ahead time.Duration) { readings = append(readings, ahead.Abs()) }
	require.NoError(t, in.Run(t.Context(), r, nil))
	require.Less(t, slices.Max(readings), time.Minute)
}
