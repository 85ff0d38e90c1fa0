package simulator

import (
	"context"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/station"
	"github.com/atsc3gw/atsc3gw/internal/wire/hdhr"
)

// ask returns the code of a refusal, or else the start of the body, and how long the answer took.
func ask(t *testing.T, unit *Tuner, path string) (answer string, took time.Duration) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 11*time.Second)
	defer cancel()

	began := time.Now()
	w := httptest.NewRecorder()
	unit.ServeHTTP(w, httptest.NewRequestWithContext(ctx, http.MethodGet, path, http.NoBody))
	if code, _, isRefused := strings.Cut(w.Header().Get("X-HDHomeRun-Error"), " "); isRefused {
		return code, time.Since(began)
	}

	return w.Body.String(), time.Since(began)
}

func TestItRefusesAsARealUnitDoes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		unit := &Tuner{
			Clock:      clock.Wall{},
			SearchTime: RealSearchTime,
			ScanTime:   80 * time.Second,
			Formats:    []string{"dbg"},
			Stations:   map[int]station.Options{20: {}},
			Channels:   []Channel{{Number: "4.1", IsDropped: true}, {Number: "5.1", IsHidden: true}},
		}

		answer, took := ask(t, unit, "/tuner0/ch21p0?format=dbg")
		require.Equal(t, "807", answer)
		require.Equal(t, 10*time.Second, took)

		unit.Occupy(0, true)
		unit.Occupy(1, true)
		for path, want := range map[string]string{
			"/tuner1/ch20p0?format=dbg": "804",
			"/tuner2/ch20p0?format=dbg": "806",
			"/auto/ch20p0?format=dbg":   "806",
			"/tuner3/v4.1":              "806",
			"/tuner3/v9.9":              "801",
		} {
			answer, _ = ask(t, unit, path)
			require.Equal(t, want, answer, path)
		}

		answer, _ = ask(t, unit, "/lineup.json?tuning")
		require.NotContains(t, answer, "5.1")
		answer, _ = ask(t, unit, "/lineup.json?show=found")
		require.Contains(t, answer, "5.1")
	})
}

func TestItsOwnScanCutsEveryStream(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		unit := &Tuner{Clock: clock.Wall{}, ScanTime: 80 * time.Second, Formats: []string{"dbg"}}
		unit.Stations = map[int]station.Options{20: {}}
		time.AfterFunc(time.Second, unit.StartOwnScan)

		_, took := ask(t, unit, "/tuner0/ch20p0?format=dbg")
		require.Less(t, took, 2*time.Second)

		answer, _ := ask(t, unit, "/tuner0/ch20p0?format=dbg")
		require.Equal(t, "803", answer)
		require.Contains(t, unit.answerControl(hdhr.Variable{Name: "/tuner0/status"}).Error, "tuner busy")

		<-time.After(unit.ScanTime)
		require.Empty(t, unit.answerControl(hdhr.Variable{Name: "/tuner0/status"}).Error)
	})
}
