package httpapi

import (
	"cmp"
	"fmt"
	"net/http"
	"strings"
	"unicode"

	"github.com/labstack/echo/v4"

	"github.com/atsc3gw/atsc3gw/internal/guide/xmltv"
)

// escapeM3U replaces what would end an attribute or a line of an M3U playlist. Some readers cut at any
// comma.
func escapeM3U(text string) string {
	return strings.Map(func(r rune) rune {
		if r == '"' || r == ',' || !unicode.IsPrint(r) {
			return ' '
		}

		return r
	}, text)
}

func (s *lineupServer) playlist(c echo.Context) error {
	base := s.baseURL(c)
	out := fmt.Appendf(nil, "#EXTM3U url-tvg=\"%s/xmltv.xml\" x-tvg-url=\"%[1]s/xmltv.xml\"\n", base)
	for _, channel := range s.Lineup.Channels() {
		name := escapeM3U(cmp.Or(channel.Name, channel.Number(), channel.ID))
		out = fmt.Appendf(out,
			`#EXTINF:-1 tvg-id="%s" channel-id="%[1]s" tvg-chno="%s" channel-number="%[2]s" tvg-name="%s"`,
			xmltv.ChannelID(channel.ID), channel.Entry.Number, name)
		if logo := s.files.firstImage(base, channel.BSID, channel.Icons); logo != "" {
			out = fmt.Appendf(out, ` tvg-logo="%s"`, strings.ReplaceAll(logo, ",", "%2C"))
		}

		out = fmt.Appendf(out, ",%s\n%s/live/%s/stream.ts\n", name, base, channel.ID)
	}

	return s.serveDocument(c, "audio/x-mpegurl; charset=utf-8", out)
}

type lineupStatusBody struct {
	ScanInProgress int      `json:"ScanInProgress"`
	ScanPossible   int      `json:"ScanPossible"`
	Source         string   `json:"Source"`
	SourceList     []string `json:"SourceList"`
}

func (s *lineupServer) lineupStatus(c echo.Context) error {
	return s.serveJSON(c, lineupStatusBody{
		ScanInProgress: 0,
		ScanPossible:   1,
		Source:         "Antenna",
		SourceList:     []string{"Antenna"},
	})
}

// acceptScan answers a media server's request for a scan: the lineup is always current.
func acceptScan(c echo.Context) error { return c.NoContent(http.StatusNoContent) }
