package httpapi

import (
	"cmp"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/labstack/echo/v4"

	"github.com/atsc3gw/atsc3gw/internal/apps/bridge"
	"github.com/atsc3gw/atsc3gw/internal/base/redact"
	"github.com/atsc3gw/atsc3gw/internal/home/access"
	"github.com/atsc3gw/atsc3gw/internal/wire/mime"
)

// maxRelayedDocument bounds a page or a style sheet from the internet, which is read whole to be prepared.
const maxRelayedDocument = 4 << 20

// relay answers with what the internet has at an address, to which it adds the request's query.
func (o *appOrigin) relay(c echo.Context, address string) error {
	if !o.hasInternet() {
		return echo.NewHTTPError(http.StatusForbidden, "the gateway's settings do not allow broadband")
	}

	body, err := readBody(c)
	if err != nil {
		return err
	}

	// The receiver's own parameters tell of the home.
	parameters := slices.DeleteFunc(strings.Split(c.Request().URL.RawQuery, "&"), func(parameter string) bool {
		name, _, _ := strings.Cut(parameter, "=")
		return name == "wsURL" || name == access.AppKeyParameter
	})
	if query := strings.Join(parameters, "&"); query != "" {
		address += "?" + query
	}

	err = o.Internet.Relay(c.Request(), body, address, func(answer *http.Response) error { return o.passOn(c, answer) })
	if err != nil && !c.Response().Committed {
		// The cause could tell the app of the addresses at home.
		o.Log.Debug("an app's request has failed", "error", redact.Text(err.Error()))
		return echo.NewHTTPError(http.StatusBadGateway, "that cannot be fetched from the public internet by HTTPS")
	}

	return nil
}

func (o *appOrigin) passOn(c echo.Context, answer *http.Response) error {
	header := c.Response().Header()
	for _, name := range []string{"Content-Range", "Accept-Ranges"} {
		if value := answer.Header.Get(name); value != "" {
			header.Set(name, value)
		}
	}

	if next, err := answer.Location(); err == nil {
		header.Set("Location", o.redirection(c, next))
	}

	// A browser keeps nothing, because the port may go to another app.
	header.Set("Cache-Control", "no-store")
	mediaType := cmp.Or(mime.BaseType(answer.Header.Get("Content-Type")), typeBinary)
	if !bridge.Changes(mediaType) {
		if answer.ContentLength >= 0 {
			header.Set("Content-Length", strconv.FormatInt(answer.ContentLength, 10))
		}

		return c.Stream(answer.StatusCode, mediaType, answer.Body)
	}

	release, err := o.awaitRoom(c, streamCost)
	if err != nil {
		return err
	}

	defer release()
	data, err := io.ReadAll(http.MaxBytesReader(nil, answer.Body, maxRelayedDocument))
	if err != nil {
		return err
	}

	data = bridge.Prepare(mediaType, data, o.bridgeOptions())
	if utf8.Valid(data) {
		mediaType += "; charset=utf-8"
	}

	return c.Blob(answer.StatusCode, mediaType, data)
}

// redirection returns where on the origin a redirect leads. The entry page keeps the receiver's parameters.
func (o *appOrigin) redirection(c echo.Context, next *url.URL) string {
	if socket := c.QueryParam("wsURL"); socket != "" {
		next.RawQuery = strings.TrimPrefix(next.RawQuery+"&wsURL="+url.QueryEscape(socket), "&")
	}

	if next.Host == o.own.Site {
		return "/" + strings.TrimLeft(next.RequestURI(), `/\`)
	}

	return bridge.InternetPath + next.Host + next.RequestURI()
}
