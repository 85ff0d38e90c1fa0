package bench

import (
	"encoding/json"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/station"
	"github.com/atsc3gw/atsc3gw/internal/testkit"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
)

// BenchmarkChromium has browser.js time the first frame, and how far low latency is behind the air.
func BenchmarkChromium(b *testing.B) {
	for _, protocol := range []lls.Protocol{lls.ProtocolROUTE, lls.ProtocolMMTP} {
		b.Run(protocol.String(), func(b *testing.B) {
			url, _ := startProgram(b, onAir(b, station.Load(protocol, 2, 6_400_000, 2)), "--pace=fast")
			<-time.After(10 * time.Second)
			report, _ := testkit.Run(b, nil, "node", "browser.js", url)
			var figures map[string]float64
			require.NoError(b, json.Unmarshal([]byte(report), &figures))
			b.ReportMetric(0, "ns/op")
			for unit, value := range figures {
				b.ReportMetric(value, unit)
			}
		})
	}
}
