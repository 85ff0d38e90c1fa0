// Package mime reads and writes the MIME packages and HTTP entities of ROUTE
// (A/331 §A.3.3.3 to §A.3.3.5). The standard library refuses much of what
// stations send, so the syntax here is deliberately loose.
package mime

import (
	"bytes"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"mime/quotedprintable"
	"regexp"
	"strings"
)

const maxHeaderSize = 64 << 10

var (
	fieldStart = regexp.MustCompile(`^([A-Za-z][\w.-]*)[ \t]*:`)
	parameter  = regexp.MustCompile(`[;\s]([\w.-]+)\s*=\s*(?:"([^"]*)"|([^;\s]*))`)

	errNoHeader = errors.New("no MIME header")
)

// Header maps lower-case field names to their unfolded values.
type Header map[string]string

// Entity is a header and its body.
type Entity struct {
	Header Header
	Body   []byte
}

// Parse splits an entity without copying its body. It skips an HTTP status line.
func Parse(data []byte) (Entity, error) {
	data = bytes.TrimLeft(data, "\ufeff\r\n\t ")
	if bytes.HasPrefix(data, []byte("HTTP/")) {
		_, data, _ = bytes.Cut(data, []byte("\n"))
	}

	return parsePart(data)
}

// parsePart splits a part of a multipart body. Unlike Parse, it takes a leading blank line for an empty
// header.
func parsePart(data []byte) (Entity, error) {
	header := Header{}
	name := ""
	rest := data
	for {
		var line []byte
		line, rest, _ = bytes.Cut(rest, []byte("\n"))
		if len(data)-len(rest) > maxHeaderSize {
			return Entity{}, fmt.Errorf("MIME header is longer than %d bytes", maxHeaderSize)
		}

		text := string(bytes.TrimSpace(line))
		m := fieldStart.FindSubmatch(line)
		switch {
		case text == "":
			return Entity{Header: header, Body: rest}, nil
		case m != nil:
			name = strings.ToLower(string(m[1]))
			header[name] = string(bytes.TrimSpace(line[len(m[0]):]))
		case name == "":
			return Entity{}, errNoHeader
		default: // a continuation, indented or not
			header[name] = strings.TrimSpace(header[name] + " " + text)
		}
	}
}

// Type returns the media type in lower case, without its parameters.
func (h Header) Type() string { return BaseType(h["content-type"]) }

// Location returns Content-Location.
func (h Header) Location() string { return strings.Trim(h["content-location"], `"`) }

// Param returns a parameter of Content-Type.
func (h Header) Param(name string) string {
	for _, m := range parameter.FindAllStringSubmatch(h["content-type"], -1) {
		if strings.EqualFold(m[1], name) {
			return m[2] + m[3]
		}
	}

	return ""
}

// BaseType returns a field's value in lower case, without its parameters.
func BaseType(value string) string {
	if end := strings.IndexAny(value, "; \t"); end >= 0 {
		value = value[:end]
	}

	return strings.ToLower(value)
}

// Content returns the body without its Content-Transfer-Encoding.
func (e Entity) Content() ([]byte, error) {
	switch BaseType(e.Header["content-transfer-encoding"]) {
	case "base64":
		text := bytes.TrimRight(bytes.Join(bytes.Fields(e.Body), nil), "=")
		return base64.RawStdEncoding.AppendDecode(nil, text)
	case "quoted-printable":
		return io.ReadAll(quotedprintable.NewReader(bytes.NewReader(e.Body)))
	}

	return e.Body, nil
}
