package httpapi

import (
	"cmp"
	"fmt"
	"net/http"
	"path"
	"regexp"
	"strings"

	"github.com/labstack/echo/v4"

	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/live"
)

var (
	webURL = regexp.MustCompile(`^https?://[^\s"<>]+$`)

	// typesByExtension overrules what was broadcast: app packages call everything text/plain.
	typesByExtension = map[string]string{
		".html":        "text/html",
		".htm":         "text/html",
		".js":          "text/javascript",
		".mjs":         "text/javascript",
		".css":         "text/css",
		".json":        "application/json",
		".svg":         "image/svg+xml",
		".wasm":        "application/wasm",
		".xml":         typeXML,
		".mpd":         "application/dash+xml",
		".m3u8":        "application/vnd.apple.mpegurl",
		".mp3":         "audio/mpeg",
		".m4a":         "audio/mp4",
		".mp4":         "video/mp4",
		".vtt":         "text/vtt",
		".webmanifest": "application/manifest+json",
	}
)

// findShared finds a file that does not belong to an app. An app's file is shared only where an alert names it.
func (s *server) findShared(name string, match func(*live.File) bool) (live.File, bool) {
	file, found := s.Files.Find(name, func(f *live.File) bool {
		return match(f) && len(f.AppContexts) == 0 && f.Package == ""
	})
	if found {
		return file, true
	}

	file, found = s.Files.Find(name, match)

	return file, found && s.Alerts.Names(file.Path)
}

// fileURL returns where a file of a broadcast is served, or "" if it has not arrived.
func (s *server) fileURL(base string, bsid uint16, name string) string {
	for _, name := range []string{name, path.Base(name)} {
		_, found := s.findShared(name, func(f *live.File) bool { return f.Service.BSID == bsid })
		if found {
			return fmt.Sprintf("%s/files/%d%s", base, bsid, escapePath(name))
		}
	}

	return ""
}

func (s *server) receivedFile(c echo.Context) error {
	bsid, err := bsidParam(c)
	if err != nil {
		return err
	}

	return s.serveShared(c, func(f *live.File) bool { return f.Service.BSID == bsid })
}

func (s *server) guideFile(c echo.Context) error {
	return s.serveShared(c, func(*live.File) bool { return true })
}

func (s *server) serveShared(c echo.Context, match func(*live.File) bool) error {
	file, found := s.findShared(c.Param("*"), match)
	if !found {
		return fault.ErrNotFound
	}

	return s.serveFile(c, &file, func(data []byte) (string, []byte) { return harmlessTypeOf(file.Path, data), data })
}

// serveBroadcast answers with a file from the air.
func (s *server) serveBroadcast(c echo.Context, name, tag string, data []byte) error {
	return s.serveBytes(c, harmlessTypeOf(name, data), cacheRevalidate, tag, data)
}

// harmlessTypeOf lets only pictures, sound and video keep their type, so that nothing else runs on the gateway's own
// origin.
func harmlessTypeOf(name string, data []byte) string {
	contentType := typeOf(name, data)
	kind, _, _ := strings.Cut(contentType, "/")
	if kind != "image" && kind != "audio" && kind != "video" {
		return typeBinary
	}

	return contentType
}

func typeOf(name string, data []byte) string {
	return cmp.Or(typesByExtension[strings.ToLower(path.Ext(name))], http.DetectContentType(data))
}
