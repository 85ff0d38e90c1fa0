package httpapi

import (
	"bytes"
	"fmt"
	"hash/crc32"
	"io"
	"net/http"
	"os"
	"strings"
	"time"

	"github.com/labstack/echo/v4"

	"github.com/atsc3gw/atsc3gw/internal/base/memory"
	"github.com/atsc3gw/atsc3gw/internal/home/access"
	"github.com/atsc3gw/atsc3gw/internal/wire/gz"
)

const (
	cacheForever    = "max-age=31536000, immutable"
	cacheRevalidate = "no-cache"
	// sendTime is how long a client may take over one response.
	sendTime = 2 * time.Minute
	// minGzipSize is what fits one packet anyway.
	minGzipSize = 1200
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// etagOf returns an ETag for some data. It joins two checksums that processors compute in hardware.
func etagOf(data []byte) string {
	return fmt.Sprintf("%x-%x-%x", len(data), crc32.ChecksumIEEE(data), crc32.Checksum(data, castagnoli))
}

// serveBytes answers with data that all clients share, honouring Range and conditional headers.
func (s *responder) serveBytes(c echo.Context, contentType, cacheControl, tag string, data []byte) error {
	defer s.chargeIfSlow(c, len(data))()
	serveContent(directWriter{Response: c.Response(), data: data}, c, contentType, cacheControl, tag)
	return nil
}

// serveBroadcast answers with a file from the air.
func (s *responder) serveBroadcast(c echo.Context, name, tag string, data []byte) error {
	return s.serveBytes(c, harmlessTypeOf(name, data), cacheRevalidate, tag, data)
}

// serveSegment answers with a segment, as immutable. Its tag must always stand for the same bytes.
func (s *responder) serveSegment(c echo.Context, contentType, tag string, data []byte) error {
	defer s.chargeIfSlow(c, len(data))()

	file := s.Popular.Open(tag, data, s.Clock.Now())
	if file != nil {
		defer file.Close()
	}

	serveContent(directWriter{Response: c.Response(), data: data, file: file}, c, contentType, s.immutable(c), tag)
	return nil
}

func serveContent(w directWriter, c echo.Context, contentType, cacheControl, tag string) {
	header := c.Response().Header()
	header.Set("Content-Type", contentType)
	header.Set("Cache-Control", cacheControl)
	header.Set("ETag", `"`+tag+`"`)
	_ = http.NewResponseController(c.Response().Writer).SetWriteDeadline(time.Now().Add(sendTime))
	http.ServeContent(w, c.Request(), "", time.Time{}, bytes.NewReader(w.data))
}

// immutable returns the Cache-Control of a segment. What needed the password is kept out of shared
// caches.
func (s *responder) immutable(c echo.Context) string {
	if s.Guard.TokenPath() != "" && !access.UsedToken(c.Request()) {
		return "private, " + cacheForever
	}

	return "public, " + cacheForever
}

// serveDocument answers with text that may change, compressed if the client likes.
func (s *responder) serveDocument(c echo.Context, contentType string, data []byte) error {
	// Manifests are far smaller than this, and so never wait.
	if len(data) > wholeAnswer {
		if !s.takeRoom(c.Request().Context(), len(data)) {
			return errNoRoom
		}

		defer s.Memory.Account(memory.Answers).Add(-len(data))
	}

	data, tag := encodeDocument(c, data)
	return s.serveBytes(c, contentType, cacheRevalidate, tag, data)
}

func encodeDocument(c echo.Context, data []byte) (encoded []byte, tag string) {
	tag = etagOf(data)
	c.Response().Header().Add("Vary", "Accept-Encoding")
	if len(data) < minGzipSize || !acceptsGzip(c.Request()) || c.Request().Header.Get("Range") != "" {
		return data, tag
	}

	c.Response().Header().Set("Content-Encoding", "gzip")
	return gz.Deflate(data), tag + "-gzip"
}

func acceptsGzip(r *http.Request) bool {
	for coding := range strings.SplitSeq(strings.ToLower(strings.ReplaceAll(r.Header.Get("Accept-Encoding"), " ", "")),
		",") {
		if name, weight, weighted := strings.Cut(coding, ";q="); name == "gzip" {
			return !weighted || strings.Trim(weight, "0.") != ""
		}
	}

	return false
}

// directWriter hands a range of data to the connection in one write, where
// http.ServeContent would copy it through a small buffer.
type directWriter struct {
	*echo.Response
	data []byte
	// file holds the same bytes as data, for sendfile. It may be nil.
	file *os.File
}

func (w directWriter) ReadFrom(src io.Reader) (int64, error) {
	if limited, ok := src.(*io.LimitedReader); ok {
		if rest, ok := limited.R.(*bytes.Reader); ok {
			return w.send(int64(len(w.data)-rest.Len()), min(limited.N, int64(rest.Len())))
		}
	}

	return io.Copy(w.Response, src)
}

func (w directWriter) send(from, size int64) (int64, error) {
	if w.file == nil {
		n, err := w.Write(w.data[from:][:size])
		return int64(n), err
	}

	if _, err := w.file.Seek(from, io.SeekStart); err != nil {
		return 0, err
	}

	n, err := io.Copy(w.Writer, io.LimitReader(w.file, size))
	w.Size += n
	return n, err
}
