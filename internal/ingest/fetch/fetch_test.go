package fetch

import (
	"cmp"
	"crypto/tls"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func TestOnlyTheInternetIsPublic(t *testing.T) {
	own := prefixes("2a00:1:2:3::/64 203.0.113.0/24")
	for text := range strings.FieldsSeq(
		`127.0.0.1 127.9.9.9 10.1.1.1 172.16.0.1 192.168.1.1 169.254.169.254 100.100.100.200 0.0.0.0 0.1.2.3 224.0.0.1
		255.255.255.255 198.18.0.1 :: ::1 fe80::1%eth0 fd00::1 ff02::1 ::ffff:10.0.0.1 ::10.0.0.1 64:ff9b::a00:1
		2002:a00:1:: 2a00:1:2:3::9 203.0.113.5`,
	) {
		require.False(t, isPublic(netip.MustParseAddr(text), own), text)
	}

	for text := range strings.FieldsSeq("198.51.100.7 ::ffff:198.51.100.7 2a00:1:2:4::9") {
		require.True(t, isPublic(netip.MustParseAddr(text), own), text)
	}
}

func TestTheClientKeepsItsRules(t *testing.T) {
	var requests atomic.Int32
	server := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		requests.Add(1)
		switch r.URL.Path {
		case "/go":
			http.Redirect(w, r, cmp.Or(r.URL.RawQuery, "/go"), http.StatusFound)
		case "/huge":
			_, _ = w.Write(make([]byte, MaxSize+1))
		case "/plain":
			_, _ = w.Write([]byte("0123456789"))
		default:
			http.ServeContent(w, r, "", time.Time{}, strings.NewReader(r.UserAgent()))
		}
	}))
	defer server.Close()
	allowed := false
	c := New("v1.2 (x)", func() bool { return allowed })
	c.transport.TLSClientConfig = &tls.Config{
		RootCAs: server.Client().Transport.(*http.Transport).TLSClientConfig.RootCAs,
	}
	get := func(address string) error { _, err := c.Get(t.Context(), address); return err }

	require.ErrorIs(t, get(server.URL), ErrOff)
	allowed = true
	for _, address := range []string{
		server.URL,
		strings.Replace(server.URL, "127.0.0.1", "localhost", 1),
		"file:///etc/passwd",
		"/relative",
	} {
		require.ErrorIs(t, get(address), errForbidden, address)
		asked := httptest.NewRequestWithContext(t.Context(), http.MethodGet, "/", nil)
		require.ErrorIs(t, c.Relay(asked, nil, address, nil), errForbidden, address)
	}

	require.ErrorIs(t, c.Listen(t.Context(), server.URL, "x", nil), errForbidden)
	require.Zero(t, requests.Load())

	c.reachable = func(addr netip.Addr) bool { return addr.String() == "127.0.0.1" }
	plain := strings.Replace(server.URL, "https", "http", 1)
	response, err := c.Get(t.Context(), plain)
	require.NoError(t, err, "http means HTTPS")
	require.Regexp(t, `^ATSC3/2019 \(200 201 &( \w+ &)+; atsc3gw; gateway; v1.2x; org.atsc3gw\) atsc3gw/v1.2x$`,
		string(response.Body))
	for _, target := range []string{plain, strings.Replace(server.URL, "127.0.0.1", "127.0.0.2", 1), ""} {
		require.ErrorIs(t, get(server.URL+"/go?"+target), errForbidden, target)
	}

	require.ErrorContains(t, get(server.URL+"/huge"), "over the limit")
	for path, want := range map[string]string{"/": "SC3", "/plain": "234"} {
		part, err := c.Range(t.Context(), server.URL+path, 2, 5)
		require.NoError(t, err)
		require.Equal(t, want, string(part))
	}
}
