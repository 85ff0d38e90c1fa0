package mime_test

import (
	"bytes"
	"fmt"
	"io"
	stdmime "mime"
	"mime/multipart"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/atsc3gw/atsc3gw/internal/wire/mime"
)

func TestPackagesAsStationsWriteThem(t *testing.T) {
	const part = "Content-Type: text/plain\r\nContent-Location: a\r\n\r\nhello"
	wrap := func(header, boundary, closing string) string {
		return header + "\r\n\r\n--" + boundary + "\r\n" + part + closing
	}
	for name, data := range map[string]string{
		"strict": wrap(`Content-Type: multipart/related; boundary="b"`, "b", "\r\n--b--\r\n"),
		"bare LF": strings.ReplaceAll(wrap(`Content-Type: multipart/related; boundary=b`, "b", "\r\n--b--"),
			"\r", ""),
		"unindented":  wrap("CONTENT-TYPE:Multipart/related;\r\nBoundary=\"a:b\";\r\ntype=x/y", "a:b", "\r\n--a:b--"),
		"punctuation": wrap(`Content-Type: multipart/related; boundary="--(a)',?"`, "--(a)',?", "\r\n----(a)',?--"),
		"no closing":  wrap(`Content-Type: multipart/related; boundary=b`, "b", ""),
		"NUL after":   wrap(`Content-Type: multipart/related; boundary=b`, "b", "\r\n--b--\x00"),
		"no header":   wrap("", "b", "\r\n--b--"),
		"base64 parts": "--b\nContent-Type:text/plain; charset=utf-8\nContent-Location:a\n" +
			"Content-Transfer-Encoding: base64;\n\naGVs\nbG8=\n--b--",
	} {
		got, err := mime.ParsePackage([]byte(data), "")
		require.NoError(t, err, name)
		require.Equal(t, []mime.File{{Location: "a", Type: "text/plain", Data: []byte("hello")}}, got.Files, name)
	}
}

func TestPackageLimits(t *testing.T) {
	nested := "\n"
	for i := range 20 {
		nested = fmt.Sprintf("Content-Type: multipart/mixed; boundary=b%d\n\n--b%[1]d\n%s\n--b%[1]d--", i, nested)
	}

	for data, want := range map[string]string{
		nested:                               "nested",
		strings.Repeat("--b\n\nx\n", 10_005): "more than 10000 files",
		"A: " + strings.Repeat("x", 64<<10):  "header is longer",
		"Content-Type: multipart/related; boundary=b\n\nxyz": "never occurs",
		"\x00\x00\x00": "no MIME header",
	} {
		_, err := mime.ParsePackage([]byte(data), "")
		require.ErrorContains(t, err, want)
	}
}

func TestRelatedIsStrictMIME(t *testing.T) {
	contentType, body := mime.Related([]mime.File{{Location: "a\r\nEvil: 1", Type: "text/plain", Data: []byte("x\r")}})
	_, params, err := stdmime.ParseMediaType(contentType)
	require.NoError(t, err)
	part, err := multipart.NewReader(bytes.NewReader(body), params["boundary"]).NextPart()
	require.NoError(t, err)
	require.Empty(t, part.Header.Get("Evil"))
	data, err := io.ReadAll(part)
	require.NoError(t, err)
	require.Equal(t, "x\r", string(data))
}

func TestEntityPayload(t *testing.T) {
	for data, want := range map[string]string{
		"Content-Length: 2\r\n\r\nhi!":                                                  "hi",
		"HTTP/1.1 200 OK\r\nContent-Location: a\r\n\r\n\r\nhi":                          "\r\nhi",
		"Transfer-Encoding: chunked\r\n\r\n2;x=y\r\nh\n\r\n1\r\ni\r\n0\r\nA: b\r\n\r\n": "h\ni",
		"Transfer-Encoding: chunked\r\n\r\n5\r\nhi":                                     "",
		"Content-Length: 9\r\n\r\nhi":                                                   "",
	} {
		e, err := mime.Parse([]byte(data))
		require.NoError(t, err)
		got, err := e.Payload()
		require.Equal(t, want == "", err != nil, data)
		require.Equal(t, want, string(got))
	}
}
