package httpapi

import (
	"net/http"
	"net/http/httptest"
	"slices"
	"testing"

	"github.com/labstack/echo/v4"
	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/base/clock"
	"github.com/atsc3gw/atsc3gw/internal/home/access"
	"github.com/atsc3gw/atsc3gw/internal/testkit/broadcast"
)

func TestARouteIsPrivateUnlessItSaysOtherwise(t *testing.T) {
	router := echo.New()
	answer := func(c echo.Context) error { return c.NoContent(http.StatusOK) }
	add(router, slices.Concat(
		[]route{get("/new", answer, nil, "")},
		openTo(players, []route{get("/library", answer, nil, "")}),
		openTo(public, []route{get("/*", answer, nil, "")}),
	))

	guard, err := access.New(broadcast.Database(t), clock.Wall{}, "secret", nil)
	require.NoError(t, err)
	handler := guard.Protect(router, onlyAsks(nil))

	for path, want := range map[string]struct {
		withToken int
		origins   string
	}{
		"/new":     {withToken: http.StatusForbidden},
		"/library": {withToken: http.StatusOK},
		"/page":    {withToken: http.StatusOK, origins: "*"},
	} {
		for _, method := range []string{http.MethodGet, http.MethodHead, http.MethodOptions} {
			request := httptest.NewRequestWithContext(t.Context(), method, "http://localhost"+path, nil)
			request.SetBasicAuth("", "secret")
			withPassword := httptest.NewRecorder()
			handler.ServeHTTP(withPassword, request)
			require.Less(t, withPassword.Code, 300, "%s %s", method, path)
			origins := withPassword.Header().Get("Access-Control-Allow-Origin")
			require.Equal(t, want.origins, origins, "%s %s", method, path)
		}

		withToken := httptest.NewRecorder()
		url := "http://localhost" + guard.TokenPath() + path
		handler.ServeHTTP(withToken, httptest.NewRequestWithContext(t.Context(), http.MethodGet, url, nil))
		require.Equal(t, want.withToken, withToken.Code, path)
	}
}
