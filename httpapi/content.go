package httpapi

import (
	"bytes"
	"fmt"
	"hash/crc32"
	"io"
	"net/http"
	"strings"
	"time"

	"github.com/labstack/echo/v4"

	"github.com/atsc3gw/atsc3gw/internal/access"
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

// tagOf joins two checksums that processors compute in hardware.
func tagOf(data []byte) string {
	return fmt.Sprintf("%x-%x-%x", len(data), crc32.ChecksumIEEE(data), crc32.Checksum(data, castagnoli))
}

// serveBytes answers with ranges and conditions.
func serveBytes(c echo.Context, contentType, cacheControl, tag string, data []byte) error {
	header := c.Response().Header()
	header.Set("Content-Type", contentType)
	header.Set("Cache-Control", cacheControl)
	header.Set("ETag", `"`+tag+`"`)
	_ = http.NewResponseController(c.Response().Writer).SetWriteDeadline(time.Now().Add(sendTime))
	http.ServeContent(directWriter{c.Response(), data}, c.Request(), "", time.Time{}, bytes.NewReader(data))
	return nil
}

// immutable keeps what needed the password out of shared caches.
func (s *server) immutable(c echo.Context) string {
	if s.Guard.TokenPath() != "" && !access.UsedToken(c.Request()) {
		return "private, " + cacheForever
	}
	return "public, " + cacheForever
}

// serveDocument answers with text that may change, compressed if the client likes.
func serveDocument(c echo.Context, contentType string, data []byte) error {
	tag := tagOf(data)
	c.Response().Header().Add("Vary", "Accept-Encoding")
	if len(data) >= minGzipSize && acceptsGzip(c.Request()) && c.Request().Header.Get("Range") == "" {
		c.Response().Header().Set("Content-Encoding", "gzip")
		data, tag = gz.Deflate(data), tag+"-gzip"
	}
	return serveBytes(c, contentType, cacheRevalidate, tag, data)
}

func acceptsGzip(r *http.Request) bool {
	for coding := range strings.SplitSeq(strings.ToLower(strings.ReplaceAll(r.Header.Get("Accept-Encoding"), " ", "")), ",") {
		if name, weight, weighted := strings.Cut(coding, ";q="); name == "gzip" {
			return !weighted || strings.Trim(weight, "0.") != ""
		}
	}
	return false
}

// directWriter hands a range of data to the connection in one write, where
// http.ServeContent would copy it through a small buffer.
type directWriter struct {
	http.ResponseWriter
	data []byte
}

func (w directWriter) ReadFrom(src io.Reader) (int64, error) {
	if limited, ok := src.(*io.LimitedReader); ok {
		if rest, ok := limited.R.(*bytes.Reader); ok {
			n, err := w.Write(w.data[len(w.data)-rest.Len():][:min(limited.N, int64(rest.Len()))])
			return int64(n), err
		}
	}
	return io.Copy(w.ResponseWriter, src)
}
