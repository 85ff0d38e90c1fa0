package access

import (
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"slices"
	"strings"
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

func TestAnOutsiderIsKnownInEveryHeader(t *testing.T) {
	_, ask := guarded(t, clock.Wall{}, "")
	for _, c := range [][2]string{
		{"X-Forwarded-For", "203.0.113.9:4711"},
		{"X-Forwarded-For", "[2001:db8::1]:4711, 192.168.1.2"},
		{"Forwarded", `by=127.0.0.1;For="[2001:db8::1]:4711";proto=https`},
		{"Forwarded", "for=192.168.1.2, for=203.0.113.9"},
		{"X-Real-IP", "203.0.113.9"},
		{"CF-Connecting-IP", "2001:db8::1"},
		{"True-Client-IP", "::ffff:203.0.113.9"},
	} {
		require.Equal(t, http.StatusForbidden, ask("GET", "http://localhost/", c[0], c[1]).Code, c)
	}

	require.Equal(t, http.StatusOK, ask("GET", "http://localhost/", "Forwarded", "for=10.0.0.1:80;by=203.0.113.9").Code)
}

func TestWrongPasswordsCountAgainstTheClientOfAProxy(t *testing.T) {
	_, ask := guarded(t, clock.NewManual(time.Unix(1e9, 0)), "secret")
	try := func(credentials, client string) int {
		return ask("GET", "http://localhost/", "Authorization", "Basic "+credentials, "X-Forwarded-For", client).Code
	}

	for n := range maxFailures {
		try("Ong=", fmt.Sprintf("10.0.0.%d, 2001:db8::%[1]d", n))
	}

	require.Equal(t, http.StatusTooManyRequests, try("OnNlY3JldA==", "2001:db8::ffff"))
	require.Equal(t, http.StatusOK, try("OnNlY3JldA==", "192.168.1.7"))
	for n := range maxPeerFailures {
		try("Ong=", fmt.Sprintf("10.1.%d.%d", n/256, n%256))
	}

	require.Equal(t, http.StatusTooManyRequests, try("OnNlY3JldA==", "10.9.9.9"), "forged addresses gain little")
}

func TestWhoIsAGuest(t *testing.T) {
	const browser = "User-Agent|Mozilla/5.0|Accept-Language|en"

	for header, want := range map[string]bool{
		"User-Agent|VLC/3.0|Accept-Language|en": false,
		browser + "|Referer|http://nas:8330/":   false,
		browser + "|Sec-Fetch-Site|none":        false,
		browser + "|Referer|http://nas:5000/":   true,
		browser + "|Sec-Fetch-Site|same-site":   true,
		"Origin|null":                           true,
		browser:                                 true,
	} {
		r := httptest.NewRequestWithContext(t.Context(), http.MethodGet, "http://nas:8330/live/1-1/master.m3u8", nil)
		for pair := range slices.Chunk(strings.Split(header, "|"), 2) {
			r.Header.Set(pair[0], pair[1])
		}

		require.Equal(t, want, mayBeCrossOrigin(r), header)
	}
}
