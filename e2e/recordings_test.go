package e2e

import (
	"encoding/json"
	"fmt"
	"net/http"
	"path/filepath"
	"regexp"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/station"
)

type recording struct {
	ID, State, Problem, File string
	Seconds                  float64
	Holes                    []struct{ At, Seconds float64 }
	URLs                     map[string]string
}

func requestBody(service string, start, end time.Time) string {
	return fmt.Sprintf(`{"service": %q, "title": "../../Up: out?", "start": %q, "end": %q}`,
		service, start.Format(time.RFC3339), end.Format(time.RFC3339))
}

func (g *gateway) record(service string, start, end time.Time) (r recording) {
	g.t.Helper()
	answer := g.request(http.MethodPost, "/api/v1/recordings", requestBody(service, start, end))
	require.Equal(g.t, http.StatusCreated, answer.status, "%s", answer.body)
	require.NoError(g.t, json.Unmarshal(answer.body, &r))
	return r
}

// recordWindow records all that the gateway holds of a capture that has ended.
func (g *gateway) recordWindow(service string) recording {
	g.t.Helper()
	return g.record(service, time.Now().Add(-5*time.Minute), time.Now().Add(time.Minute))
}

func (g *gateway) awaitRecording(id string, done func(recording) bool) (r recording) {
	g.t.Helper()
	g.await("the recording", func() bool {
		r = getJSON[recording](g, "/api/v1/recordings/"+id)
		require.NotEqual(g.t, "failed", r.State, r.Problem)
		return done(r)
	})

	return r
}

func isDone(r recording) bool { return r.State == "done" }

func TestARecordingOfKSNVHoldsItsSamples(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	g := serveCapture(t, capturePath(t, "route-ksnv"), "--data-dir", dir)
	services := g.services()[:1]
	r := g.awaitRecording(g.recordWindow("50-5004").ID, isDone)
	g.stop()

	// This gateway receives another station, so all comes from the disk.
	g = serveCapture(t, guideCapture(t), "--data-dir", dir)
	requireUnits(t, "route-ksnv", services, func(path string) []byte {
		return g.get("/recordings/" + r.ID + path[len("50-5004"):])
	})
	require.Equal(t, 720, decodedFrames(t, filepath.Join(dir, "recordings", r.File), "v:0"))
}

func TestARecordingSurvivesAKillAndPeriods(t *testing.T) {
	t.Parallel()
	folder := t.TempDir()
	args := []string{"--data-dir", t.TempDir(), "--recordings", folder}
	g := start(t, "demo", args...)
	g.await("the channels", func() bool { return len(g.services()) > 2 })

	r := g.record("3000-2", time.Now(), time.Now().Add(24*time.Second))
	before := g.awaitRecording(r.ID, func(r recording) bool { return r.Seconds > 8 })
	require.Contains(t, string(g.get(r.URLs["dash"])), `type="dynamic"`)
	g.kill()

	g = start(t, "demo", args...)
	r = g.awaitRecording(r.ID, isDone)
	require.Empty(t, r.Problem)
	require.Greater(t, r.Seconds, before.Seconds+3, "it has gone on")
	require.NotEmpty(t, r.Holes)
	require.GreaterOrEqual(t, r.Holes[0].At, before.Seconds-0.1, "it has lost nothing that it had")
	require.Greater(t, len(parseManifest(t, g.get(r.URLs["dash"])).Periods), 2)

	require.Regexp(t, `^Shows/Up out/Season \d+/Up out - [\d-]+ - \d\dh\d\d\.ts$`, r.File)
	file := filepath.Join(folder, r.File)
	require.Equal(t, readFile(t, file), g.get(r.URLs["file"]))
	require.InDelta(t, r.Seconds*30, decodedFrames(t, file, "v:0"), 30)
	require.InDelta(t, r.Seconds*48000/1024, decodedFrames(t, file, "a:0"), 100)

	require.Equal(t, http.StatusNoContent, g.request(http.MethodDelete, "/api/v1/recordings/"+r.ID, "").status)
	require.NoFileExists(t, file)
	require.NoDirExists(t, filepath.Join(folder, ".atsc3gw", r.ID))
}

func TestARecordingMarksItsHoles(t *testing.T) {
	t.Parallel()
	capture := writeCapture(t, station.Options{Start: stationStart, Duration: 20 * time.Second, Loss: 0.1})
	g := serveCapture(t, capture)
	r := g.awaitRecording(g.recordWindow("3000-2").ID, isDone)
	require.NotEmpty(t, r.Holes)
	require.NotEmpty(t, r.File, r.Problem)
}

func TestOnlyTheHouseholdChangesRecordings(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	capture := stationCapture(t, "--duration=4s")
	g := serveCapture(t, capture, "--data-dir", dir)
	r := g.awaitRecording(g.recordWindow("3000-1").ID, isDone)

	requireRefused := func(prefix string, header ...string) {
		for path, method := range map[string]string{
			"/api/v1/recordings":                   http.MethodPost,
			"/api/v1/recordings/" + r.ID:           http.MethodDelete,
			"/api/v1/recordings/" + r.ID + "/stop": http.MethodPost,
			"/api/v1/series/any":                   http.MethodDelete,
		} {
			body := requestBody("3000-1", time.Now(), time.Now().Add(time.Hour))
			status := g.request(method, prefix+path, body, header...).status
			require.Contains(t, []int{http.StatusUnauthorized, http.StatusForbidden}, status, path)
		}
	}

	requireRefused("", "Origin", "http://other.example")
	g.stop()

	g = start(t, "serve", "--input", capture, "--data-dir", dir, "--password=open sesame")
	var settings struct{ PlayerURL string }
	answer := g.request(http.MethodGet, "/api/v1/settings", "", "Authorization", "Basic Om9wZW4gc2VzYW1l")
	require.NoError(t, json.Unmarshal(answer.body, &settings))

	token := regexp.MustCompile(`/t/[^/]+`).FindString(settings.PlayerURL)
	g.get(token + "/recordings/" + r.ID + "/manifest.mpd")
	requireRefused(token)
}
