package httpapi

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"unicode"

	"github.com/labstack/echo/v4"

	"github.com/atsc3gw/atsc3gw/internal/base/memory"
	"github.com/atsc3gw/atsc3gw/internal/guide/xmltv"
	"github.com/atsc3gw/atsc3gw/internal/live"
	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/output/mpegts"
)

const (
	typeTransportStream = "video/mp2t"
	// maxTransportStreams bounds the clients of stream.ts. It is low, because each holds a segment of its
	// own.
	maxTransportStreams = 64
	transportStreamCost = 2 << 20
)

func (s *server) transportStream(c echo.Context) error {
	service, err := s.service(c)
	if err != nil {
		return err
	}

	stream := &mpegts.Remuxer{
		Service:    service,
		Renditions: s.Renditions,
		Clock:      s.Clock,
		Unpaced:    c.QueryParam("pace") == "fast",
		FromStart:  isRecording(c),
		Send:       func(data []byte) bool { return writeNow(c, data) },
	}

	stream.Window = func() (*live.Window, error) { return s.excerpt(c, stream.WindowOptions(), stream.Excerpt) }
	// A media server asks with HEAD what a URL is, and must get its answer without a tuner.
	if _, err := stream.Window(); err != nil &&
		(isGet(c) || !errors.Is(err, live.UnplayableError{State: media.StateIdle})) {
		return err
	}
	defer s.transportStreams.Add(-1)
	if s.transportStreams.Add(1) > maxTransportStreams {
		return echo.NewHTTPError(http.StatusServiceUnavailable,
			fmt.Sprintf("more than %d transport streams are open; DASH and HLS have no such limit",
				maxTransportStreams))
	}

	s.Memory.Account(memory.Connections).Add(transportStreamCost)
	defer s.Memory.Account(memory.Connections).Add(-transportStreamCost)

	return s.countStream(func() error {
		startStream(c, typeTransportStream)
		if isGet(c) {
			stream.Run(c.Request().Context())
		}

		return nil
	})
}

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

func (s *server) playlist(c echo.Context) error {
	base := s.baseURL(c)
	out := fmt.Appendf(nil, "#EXTM3U url-tvg=\"%s/xmltv.xml\" x-tvg-url=\"%[1]s/xmltv.xml\"\n", base)
	for _, channel := range s.lineup() {
		name := escapeM3U(cmp.Or(channel.Name, channel.Number(), channel.ID))
		out = fmt.Appendf(out,
			`#EXTINF:-1 tvg-id="%s" channel-id="%[1]s" tvg-chno="%s" channel-number="%[2]s" tvg-name="%s"`,
			xmltv.ChannelID(channel.ID), channel.entry.Number, name)
		if logo := s.firstImage(base, channel.BSID, channel.Icons); logo != "" {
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

func (s *server) lineupStatus(c echo.Context) error {
	return s.serveJSON(c, lineupStatusBody{
		ScanInProgress: 0,
		ScanPossible:   1,
		Source:         "Antenna",
		SourceList:     []string{"Antenna"},
	})
}

// acceptScan answers a media server's wish for a scan: the lineup is always current.
func acceptScan(c echo.Context) error { return c.NoContent(http.StatusNoContent) }
