package e2e

import (
	"encoding/json"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"
)

var wholeCaptures = []string{
	"route-ksnv", "route-gpac-number", "route-gpac-two-services", "route-gpac-timeline", "route-gpac-low-latency",
	"route-gpac-faulty-template", "route-gpac-faulty-toi", "mmtp-ateme",
}

func TestCorpusOverHTTP(t *testing.T) {
	t.Parallel()
	for _, capture := range wholeCaptures {
		t.Run(capture, func(t *testing.T) {
			g := serveCapture(t, capturePath(t, capture))
			requireUnits(t, capture, g.services(), g.getLive)
			require.Empty(t, g.input().Faults)
		})
	}
}

func TestCorpusThroughExtract(t *testing.T) {
	t.Parallel()
	for _, capture := range wholeCaptures {
		t.Run(capture, func(t *testing.T) {
			require.Equal(t, expected(t, capture), withoutCutOff(t, capture, extracted(t, capturePath(t, capture))))
		})
	}
}

// extracted returns the units that the extract command writes of a capture.
func extracted(t *testing.T, capture string) map[string]map[string][]unit {
	t.Helper()

	var report struct{ Services []service }
	require.NoError(t, json.Unmarshal([]byte(mustRun(t, nil, "inspect", "--json", capture)), &report))

	dir := t.TempDir()
	mustRun(t, nil, "extract", capture, dir)

	return deliveredByAll(t, report.Services, func(name string) []byte { return readFile(t, filepath.Join(dir, name)) })
}

func TestFFmpegDecodesKSNV(t *testing.T) {
	t.Parallel()
	ksnv := serveCapture(t, capturePath(t, "route-ksnv")).services()[0]
	require.Equal(t, []string{"50-5004", "3.1", "KSNV", "route", "ended"}, []string{
		ksnv.ID, ksnv.Channel, ksnv.Name, ksnv.Protocol, ksnv.State,
	})
	require.Equal(t, 720, decodedFrames(t, ksnv.URLs["dash"], "v:0"))
}

func TestFFmpegDecodesMMTP(t *testing.T) {
	t.Parallel()
	g := serveCapture(t, capturePath(t, "mmtp-ateme"))
	want := expected(t, "mmtp-ateme")
	for _, s := range g.services()[:4] {
		require.Equal(t, "mmtp", s.Protocol)
		mpus := len(want[s.ID]["packet_id 35"])
		cutOff := cutOffSamples["mmtp-ateme"]
		require.Equal(t, 60*mpus+cutOff[s.ID+" packet_id 35"], decodedFrames(t, s.URLs["dash"], "v:0"), s.ID)
		require.Equal(t, 47*mpus+cutOff[s.ID+" packet_id 36"], decodedFrames(t, s.URLs["dash"], "a"), s.ID)
	}
}

func TestExtractWritesFiles(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	mustRun(t, nil, "extract", capturePath(t, "esg-las-vegas"), dir)
	files, err := os.ReadDir(filepath.Join(dir, "50-5006", "files"))
	require.NoError(t, err)
	require.Len(t, files, 13)
}
