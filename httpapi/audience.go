package httpapi

import (
	"net/http"

	"github.com/labstack/echo/v4"

	"github.com/atsc3gw/atsc3gw/internal/home/access"
)

// audience says who may read a route. Whatever the audience, only the gateway's own page can change anything.
type audience int

const (
	// private routes are about the household. They need the password, and no page of another origin can read them.
	private audience = iota
	// players may also use a route with their token, but no page of another origin can read it.
	players
	// public routes are about the broadcast. A player on any origin can read them.
	public
)

// admit is middleware that lets only the audience use a route.
func (a audience) admit(next echo.HandlerFunc) echo.HandlerFunc {
	return func(c echo.Context) error {
		if a == private && access.UsedToken(c.Request()) {
			return echo.NewHTTPError(http.StatusForbidden, "this needs the password, not the players' token")
		}

		if a == public {
			c.Response().Header().Set("Access-Control-Allow-Origin", "*")
			c.Response().Header().Set("Access-Control-Expose-Headers", "Content-Length, Content-Range, Date, ETag")
		}

		return next(c)
	}
}

func answerPreflight(c echo.Context) error {
	header := c.Response().Header()
	header.Set("Access-Control-Allow-Methods", "GET, HEAD")
	header.Set("Access-Control-Allow-Headers", "Range, If-None-Match, If-Range")
	header.Set("Access-Control-Max-Age", "86400")

	return c.NoContent(http.StatusNoContent)
}
