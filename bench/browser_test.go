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
	for name, lineup := range map[string]station.Lineup{
		"route":           station.Load(lls.ProtocolROUTE, 2, 6_400_000, 2),
		"mmtp":            station.Load(lls.ProtocolMMTP, 2, 6_400_000, 2),
		"converted-sound": withForeignSound(b),
	} {
		b.Run(name, func(b *testing.B) {
			url, _ := startProgram(b, onAir(b, lineup), "--pace=fast", "--max-conversions=4")
			reportScript(b, "browser.js", url)
		})
	}
}

// BenchmarkChromiumStock has stock.js count how often other people's players freeze in low latency.
func BenchmarkChromiumStock(b *testing.B) {
	for _, player := range []string{"Shaka", "dash.js"} {
		b.Run(player, func(b *testing.B) {
			url, _ := startProgram(b, onAir(b, load(lls.ProtocolROUTE)), "--pace=fast")
			reportScript(b, "stock.js", url, player)
		})
	}
}

// reportScript runs a script once the gateway has some segments, and reports the figures that it prints.
func reportScript(b *testing.B, script ...string) {
	b.Helper()
	<-time.After(10 * time.Second)
	report, _ := testkit.Run(b, nil, "node", script...)
	var figures map[string]float64
	require.NoError(b, json.Unmarshal([]byte(report), &figures))
	b.ReportMetric(0, "ns/op")
	for unit, value := range figures {
		b.ReportMetric(value, unit)
	}
}

// withForeignSound returns a channel whose picture Chromium decodes and whose sound it does not, in segments of two
// seconds.
func withForeignSound(b *testing.B) station.Lineup {
	b.Helper()
	picture := testkit.Encode(b, "testsrc2=s=640x360:r=30:d=4 -c:v libx264 -g 30 -sc_threshold 0 -b:v 2M")
	sound := testkit.Encode(b, "sine=r=48000:d=4 -ac 2 -c:a eac3")
	lineup, err := station.LongClips(picture, sound, 2)
	require.NoError(b, err)

	return lineup
}
