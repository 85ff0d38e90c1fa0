package httpapi

import (
	"cmp"
	"fmt"
	"net/http"

	"github.com/coder/websocket"
	"github.com/labstack/echo/v4"
	qr "github.com/piglig/go-qr"

	"github.com/atsc3gw/atsc3gw/discovery"
	"github.com/atsc3gw/atsc3gw/internal/home/access"
	"github.com/atsc3gw/atsc3gw/internal/home/identity"
	"github.com/atsc3gw/atsc3gw/internal/live"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/session"
	"github.com/atsc3gw/atsc3gw/internal/wire/xmldoc"
)

// companionServer is the primary device for companion devices (A/338).
type companionServer struct {
	*responder
	links
	Identity identity.Identity
	Version  string
	Store    *live.Store
	Channels *session.Channels
	calls    *callServer
}

// deviceDescription serves the UPnP document that SSDP points to (A/338).
func (s *companionServer) deviceDescription(c echo.Context) error {
	root := xmldoc.New("root", "urn:schemas-upnp-org:device-1-0")
	version := root.Add("specVersion")
	version.AddText("major", "1")
	version.AddText("minor", "0")
	root.AddText("URLBase", s.baseURL(c))
	device := root.Add("device")
	for _, field := range [][2]string{
		{"deviceType", discovery.PrimaryDevice},
		{"friendlyName", "atsc3gw"},
		{"manufacturer", "atsc3gw"},
		{"modelName", "atsc3gw"},
		{"UDN", "uuid:" + s.Identity.UUID},
		{"serialNumber", fmt.Sprintf("%08X", s.Identity.DeviceID())},
		{"presentationURL", pageURL(c) + "/"},
	} {
		device.AddText(field[0], field[1])
	}

	c.Response().Header()["Application-URL"] = []string{s.baseURL(c) + "/applications"}
	return s.serveDocument(c, typeXML, root.Document())
}

// dialDocument serves the DIAL document that tells a companion device where the WebSocket is (A/338).
func (s *companionServer) dialDocument(c echo.Context) error {
	root := xmldoc.New("service", "urn:dial-multiscreen-org:schemas:dial").Set("dialVer", "1.7")
	root.AddText("name", "ATSC")
	root.Add("options").Set("allowStop", false)
	root.AddText("state", "running")
	data := root.Add("additionalData")
	data.Add("X_ATSC_App2AppURL")
	data.AddText("X_ATSC_WSURL", socketURL(s.baseURL(c))+"/atscCD")
	data.AddText("X_ATSC_UserAgent", "atsc3gw/"+s.Version)
	return s.serveDocument(c, typeXML, root.Document())
}

// companionCalls runs a companion device's JSON-RPC session. It is about the service that the request
// names, or else the one last watched, or else the first.
func (s *companionServer) companionCalls(c echo.Context) error {
	named, isNamed := media.ParseServiceID(c.QueryParam("service"))
	isGuest := access.IsGuest(c.Request().Context())
	session := s.calls.newSession(c, nil)
	// A page on another port of this host is sent our cookie, and must not get the token for it.
	if access.IsCrossOrigin(c.Request()) && !access.UsedToken(c.Request()) {
		session.BaseURL = pageURL(c)
	}

	session.Service = func() media.ServiceID {
		if isNamed {
			return named
		}

		if watched, isKnown := s.Channels.LastWatched(); isKnown && !isGuest {
			return watched
		}

		return append(s.Store.Services(), new(media.Service))[0].ID
	}

	return s.calls.answerCalls(c, &websocket.AcceptOptions{InsecureSkipVerify: true}, session)
}

func (s *companionServer) qrCode(c echo.Context) error {
	const (
		scale     = 8
		quietZone = 4
	)

	code, err := qr.EncodeText(cmp.Or(c.QueryParam("text"), s.homeURL(c)+"/"), qr.Medium)
	if err != nil {
		return echo.NewHTTPError(http.StatusBadRequest, "the text is too long for a QR code")
	}

	image, err := code.ToPNGBytes(qr.NewQrCodeImgConfig(scale, quietZone))
	if err != nil {
		return err
	}

	return c.Blob(http.StatusOK, "image/png", image)
}
