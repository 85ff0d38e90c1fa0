package access

import (
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/store"
)

func TestIsLocal(t *testing.T) {
	links := func() []netip.Prefix { return []netip.Prefix{netip.MustParsePrefix("2001:db8:1::5/64")} }
	for addr, want := range map[string]bool{
		"127.0.0.1":          true,
		"::ffff:192.168.1.9": true,
		"100.100.1.1":        true,
		"fe80::1%eth0":       true,
		"fd00::1":            true,
		"2001:db8:1::9":      true,
		"2001:db8:2::9":      false,
		"203.0.113.9":        false,
		"100.128.0.1":        false,
	} {
		require.Equal(t, want, IsLocal(netip.MustParseAddr(addr), links), addr)
	}
}

// guarded returns a function that answers a request, with header names and values in turn.
func guarded(
	t *testing.T,
	c clock.Clock,
	password string,
) (*Guard, func(method, url string, header ...string) *httptest.ResponseRecorder) {
	t.Helper()
	db, err := store.OpenDatabase("", slog.Default())
	require.NoError(t, err)
	g, err := New(db, c, password, []string{"https://TV.example:443/", "*.ts.example"})
	require.NoError(t, err)
	handler := g.Protect(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {}), func(path string) bool {
		return path == "/esg"
	})
	return g, func(method, url string, header ...string) *httptest.ResponseRecorder {
		r := httptest.NewRequestWithContext(t.Context(), method, url, nil)
		w := httptest.NewRecorder()
		r.RemoteAddr = "127.0.0.1:1"
		for pair := range slices.Chunk(header, 2) {
			r.Header.Set(pair[0], pair[1])
		}

		handler.ServeHTTP(w, r)
		return w
	}
}

func TestWithoutAPassword(t *testing.T) {
	_, ask := guarded(t, clock.Wall{}, "")
	for _, host := range []string{
		"atsc3gw.local:8330", "atsc3gw-2.local.", "[::1]:80", "192.168.1.2", "tv.example", "nas.ts.example",
	} {
		require.Equal(t, http.StatusOK, ask("GET", "http://"+host+"/").Code, host)
	}

	require.Contains(t, ask("GET", "http://atsc3gw.local.rebind.example/").Body.String(), "--allow-host")
	require.Contains(t, ask("GET", "http://localhost/", "X-Forwarded-For", "127.0.0.1, 203.0.113.9").Body.String(),
		"--password")
	require.Equal(t, http.StatusForbidden, ask("PATCH", "http://localhost:1/", "Origin", "http://localhost:2").Code)
	require.Equal(t, http.StatusForbidden, ask("PATCH", "http://localhost/", "Origin", "null").Code)
	require.Equal(t, http.StatusOK, ask("PATCH", "http://localhost:1/", "Origin", "http://localhost:1").Code)
	require.Equal(t, http.StatusOK, ask("POST", "http://localhost/esg", "Origin", "http://other.example").Code)
}

func TestWithAPassword(t *testing.T) {
	c := clock.NewManual(time.Unix(1e9, 0))
	g, ask := guarded(t, c, "secret")
	const (
		home  = "http://localhost"
		right = "Basic OnNlY3JldA=="
		wrong = "Basic Ong="
	)

	require.Equal(t, http.StatusOK, ask("GET", home+"/healthz").Code)
	for _, path := range []string{"/", "/t//", "/t/guess/", "/healthz/../api"} {
		require.Equal(t, http.StatusUnauthorized, ask("GET", home+path).Code, path)
	}

	cookie := ask("GET", home+"/", "Authorization", right, "X-Forwarded-For", "203.0.113.9").Header().Get("Set-Cookie")
	require.Equal(t, http.StatusOK, ask("PATCH", home+"/", "Cookie", cookie).Code)
	require.Equal(t, http.StatusOK, ask("GET", home+g.TokenPath()+"/live").Code)
	require.Equal(t, http.StatusForbidden, ask("PATCH", home+g.TokenPath()+"/").Code)

	for range maxFailures {
		ask("GET", home+"/", "Authorization", wrong)
	}

	require.Equal(t, http.StatusTooManyRequests, ask("GET", home+"/", "Authorization", right).Code)
	c.Advance(2 * failureWindow)
	require.Equal(t, http.StatusOK, ask("GET", home+"/", "Authorization", right).Code)
}
