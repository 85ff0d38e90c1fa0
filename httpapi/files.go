package httpapi

import (
	"cmp"
	"fmt"
	"net/http"
	"path"
	"regexp"
	"strings"

	"github.com/labstack/echo/v4"

	"github.com/atsc3gw/atsc3gw/events"
	"github.com/atsc3gw/atsc3gw/internal/base/fault"
	"github.com/atsc3gw/atsc3gw/internal/live"
	"github.com/atsc3gw/atsc3gw/internal/wire/sg"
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

// fileServer serves the files that have been received.
type fileServer struct {
	*responder
	Files  *live.Files
	Alerts *events.Alerts
}

// findShared finds a file that does not belong to an app. An app's file is shared only where an alert names it.
func (s *fileServer) findShared(name string, match func(*live.File) bool) (live.File, bool) {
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
func (s *fileServer) fileURL(base string, bsid uint16, name string) string {
	for _, name := range []string{name, path.Base(name)} {
		_, found := s.findShared(name, func(f *live.File) bool { return f.Service.BSID == bsid })
		if found {
			return fmt.Sprintf("%s/files/%d%s", base, bsid, escapePath(name))
		}
	}

	return ""
}

func (s *fileServer) receivedFile(c echo.Context) error {
	bsid, err := bsidParam(c)
	if err != nil {
		return err
	}

	return s.serveShared(c, func(f *live.File) bool { return f.Service.BSID == bsid })
}

func (s *fileServer) guideFile(c echo.Context) error {
	return s.serveShared(c, func(*live.File) bool { return true })
}

func (s *fileServer) serveShared(c echo.Context, match func(*live.File) bool) error {
	file, found := s.findShared(c.Param("*"), match)
	if !found {
		return fault.ErrNotFound
	}

	return s.serveFile(c, &file, func(data []byte) (string, []byte) { return harmlessTypeOf(file.Path, data), data })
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

// serveFile answers with a received file, once there is room to read it. prepare returns its type and what to send.
func (s *fileServer) serveFile(c echo.Context, file *live.File, prepare func([]byte) (string, []byte)) error {
	release, err := s.awaitRoom(c, file.Size)
	if err != nil {
		return err
	}

	defer release()
	data, err := s.Files.Read(file)
	if err != nil {
		return err
	}

	contentType, prepared := prepare(data)
	tag := file.Digest
	if len(prepared) != len(data) {
		tag = etagOf(prepared)
	}

	serveContent(directWriter{Response: c.Response(), data: prepared}, c, contentType, cacheRevalidate, tag)
	return nil
}

func (s *fileServer) firstImage(base string, bsid uint16, images []sg.Image) (url string) {
	for i := 0; i < len(images) && url == ""; i++ {
		url = s.fileURL(base, bsid, images[i].URL)
	}

	return url
}
