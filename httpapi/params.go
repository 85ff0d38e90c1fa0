package httpapi

import (
	"cmp"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/labstack/echo/v4"
	"golang.org/x/text/language"

	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"
)

const maxRequestBody = 64 << 10

func badRequest(format string, values ...any) error {
	return echo.NewHTTPError(http.StatusBadRequest, fmt.Sprintf(format, values...))
}

func readBody(c echo.Context) ([]byte, error) {
	body, err := io.ReadAll(io.LimitReader(c.Request().Body, maxRequestBody+1))
	switch {
	case err != nil:
		return nil, badRequest("reading the request: %v", err)
	case len(body) > maxRequestBody:
		return nil, echo.NewHTTPError(
			http.StatusRequestEntityTooLarge,
			fmt.Sprintf("the request is over the limit of %d bytes", maxRequestBody),
		)
	}

	return body, nil
}

func readForm(c echo.Context) (url.Values, error) {
	body, err := readBody(c)
	if err != nil {
		return nil, err
	}

	form, err := url.ParseQuery(strings.TrimSpace(string(body)))
	if err != nil {
		return nil, badRequest("the query is not form-encoded: %v", err)
	}

	return form, nil
}

func bsidParam(c echo.Context) (uint16, error) {
	bsid, ok := xmldoc.ParseUint[uint16](c.Param("bsid"))
	if !ok {
		return 0, fmt.Errorf("broadcast stream %w", fault.ErrNotFound)
	}

	return bsid, nil
}

func flagParam(c echo.Context, name string) bool {
	set, _ := strconv.ParseBool(c.QueryParam(name))
	return set
}

func numberParam(c echo.Context, name string) (uint64, error) {
	number, err := strconv.ParseUint(cmp.Or(strings.TrimSpace(c.QueryParam(name)), "0"), 10, 63)
	if err != nil {
		return 0, badRequest("%s must be a whole number, not %q", name, c.QueryParam(name))
	}

	return number, nil
}

// timeParam reads a time from the query. It returns a function of the present time, because "now"
// differs between inputs.
func timeParam(c echo.Context, name string) (func(now time.Time) time.Time, error) {
	text := strings.TrimSpace(c.QueryParam(name))
	if text == "now" {
		return func(now time.Time) time.Time { return now }, nil
	}

	// A zone's plus sign becomes a space unless it was escaped.
	at := xmldoc.ParseTime(strings.ReplaceAll(text, " ", "+"))
	if day, err := time.Parse(time.DateOnly, text); err == nil {
		at = day
	} else if seconds, err := strconv.ParseUint(text, 10, 34); err == nil {
		at = time.Unix(int64(seconds), 0)
	}

	if at.IsZero() && text != "" {
		return nil, badRequest("%s must be a time like 2026-01-31T20:00:00Z, Unix seconds or now, not %q", name, text)
	}

	return func(time.Time) time.Time { return at }, nil
}

// languages returns the viewer's languages, from the lang parameter or else from Accept-Language.
func languages(c echo.Context) []language.Tag {
	const maxLength = 256
	c.Response().Header().Add("Vary", "Accept-Language")
	wanted := cmp.Or(c.QueryParam("lang"), c.Request().Header.Get("Accept-Language"))
	tags, _, _ := language.ParseAcceptLanguage(wanted[:min(len(wanted), maxLength)]) // then any language will do
	return tags
}
