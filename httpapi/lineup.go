package httpapi

import (
	"fmt"
	"strings"

	"github.com/labstack/echo/v4"

	"github.com/atsc3gw/atsc3gw/internal/home/identity"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/session"
	"github.com/atsc3gw/atsc3gw/internal/wire/hdhr"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
)

// apartPath is the base of the second emulated tuner, whose channel numbers no real tuner has. Jellyfin keeps only one
// channel of each number, across all its tuners.
const apartPath = "/nextgen"

type deviceBody struct {
	hdhr.Device
	DeviceAuth string `json:"DeviceAuth"`
}

func isApart(c echo.Context) bool { return strings.HasPrefix(c.Path(), apartPath) }

// lineupServer offers the channels to media servers, as an HDHomeRun and as a playlist.
type lineupServer struct {
	*responder
	links
	Identity identity.Identity
	Lineup   *session.Lineup
	files    *fileServer
}

// emulatedDevice names a model that does not transcode, so that nobody asks it to.
func (s *lineupServer) emulatedDevice(c echo.Context) error {
	device := hdhr.Device{
		FriendlyName:    "atsc3gw",
		Manufacturer:    hdhr.Manufacturer,
		ModelNumber:     "HDHR5-4US",
		FirmwareName:    "hdhomerun5_atsc",
		FirmwareVersion: "20200101",
		DeviceID:        fmt.Sprintf("%08X", s.Identity.DeviceID()),
		BaseURL:         s.baseURL(c),
		TunerCount:      hdhr.EmulatedTuners,
	}

	if isApart(c) {
		device.FriendlyName = "atsc3gw NextGen"
		device.DeviceID = fmt.Sprintf("%08X", hdhr.ValidID(s.Identity.DeviceID()^0x10))
		device.BaseURL += apartPath
	}

	device.LineupURL = device.BaseURL + "/lineup.json"

	return s.serveJSON(c, deviceBody{DeviceAuth: "atsc3gw", Device: device})
}

func (s *lineupServer) emulatedLineup(c echo.Context) error {
	const leastHDHeight = 720

	entries := []hdhr.LineupEntry{}
	for _, channel := range s.Lineup.Channels() {
		e := hdhr.LineupEntry{VideoCodec: channel.Entry.VideoCodec, AudioCodec: channel.Entry.AudioCodec}
		e.GuideNumber = channel.Entry.Number
		e.GuideName = channel.Name
		e.URL = fmt.Sprintf("%s/live/%s/stream.ts", s.baseURL(c), channel.ID)
		if isApart(c) {
			e.GuideNumber = channel.Entry.Apart()
		}

		// A NextGen picture that has not been seen yet is nearly always HD.
		service := channel.Received
		isUnseen := channel.Entry.Height == 0 && service.Entry.Category == lls.CategoryVideo
		if channel.Entry.Height >= leastHDHeight || (isUnseen && service.Source != media.SourceATSC1) {
			e.HD = 1
		}

		entries = append(entries, e)
	}

	return s.serveJSON(c, entries)
}
