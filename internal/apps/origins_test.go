package apps

import (
	"log/slog"
	"net"
	"net/http"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/base/httpserver"
	"github.com/atsc3gw/atsc3gw/internal/store"
)

func TestAPortIsReclaimedOnlyFromAnAppThatHasGone(t *testing.T) {
	free, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	require.NoError(t, err)
	require.NoError(t, free.Close())
	db, err := store.OpenDatabase(t.TempDir(), slog.Default())
	require.NoError(t, err)
	defer db.Close()

	// This is how the first release stored a port.
	db.Put(store.TableSettings, "app port 7 old", map[string]int{"appPort": portOf(free)})
	require.NoError(t, db.Flush())
	origins := NewOrigins(db, []int{portOf(free)}, new(httpserver.Limits))
	origins.Start(t.Context(), "127.0.0.1")
	t.Cleanup(origins.Wait)
	open := func(c Context, onAir ...Context) (Origin, error) {
		return origins.Open(c, onAir, func(Origin) http.Handler { return http.NotFoundHandler() })
	}

	old := Context{BSID: 7, ID: "old"}
	next := Context{BSID: 7, ID: "new"}
	first, err := open(old, old)
	require.NoError(t, err)
	require.Empty(t, first.Tenancy, "it keeps what browsers have stored")

	_, err = open(next, old, next)
	require.ErrorContains(t, err, "no port is free")

	second, err := open(next, next)
	require.NoError(t, err)
	third, err := open(old, old)
	require.NoError(t, err)
	require.Equal(t, []int{first.Port}, origins.Ports())
	require.NotContains(t, []string{first.Tenancy, third.Tenancy}, second.Tenancy)
	require.NotEmpty(t, third.Tenancy)
}
