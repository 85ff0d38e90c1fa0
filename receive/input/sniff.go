package input

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"

	"github.com/klauspost/compress/gzip"

	"github.com/atsc3gw/atsc3gw/internal/wire/gz"
	"github.com/atsc3gw/atsc3gw/internal/wire/pcap"
	"github.com/atsc3gw/atsc3gw/internal/wire/sniff"
	"github.com/atsc3gw/atsc3gw/receive/internal/link"
)

const (
	magicSize   = 4
	sniffSize   = sniff.CellsSize
	maxGzipNest = 2
)

type frameReader interface {
	Next() (pcap.Packet, error)
}

// openCapture recognises a capture by its content, or says what src holds instead.
func (in *Input) openCapture(src io.Reader) (frameReader, error) {
	for depth := 0; ; depth++ {
		buffered := bufio.NewReaderSize(src, sniff.TransportSize)
		head, err := buffered.Peek(magicSize)
		if err != nil && !errors.Is(err, io.EOF) {
			return nil, err
		}

		switch {
		case pcap.Is(head):
			return pcap.NewReader(buffered)
		case gz.Is(head) && depth < maxGzipNest:
			inflated, err := gzip.NewReader(buffered)
			if err != nil {
				return nil, fmt.Errorf("damaged gzip header: %w", err)
			}
			src = gzipStream{inflated}

		default:
			if sniff.IsTransportStream(buffered) {
				return link.NewTransportReader(buffered, in.options.Clock.Now(), in.options.Faults), nil
			}

			head, _ = buffered.Peek(sniffSize)
			if sniff.FindCells(head) >= 0 && !strings.HasPrefix(http.DetectContentType(head), "text/") {
				return link.NewCellReader(buffered, in.options.Clock.Now(), in.options.Faults), nil
			}
			return nil, fmt.Errorf("%w: it is %s", pcap.ErrNotCapture,
				strings.Repeat("gzip around ", depth)+identify(head))
		}
	}
}

// gzipStream reports damage to the compression as damage to the capture.
type gzipStream struct{ io.Reader }

func (g gzipStream) Read(p []byte) (int, error) {
	n, err := g.Reader.Read(p)
	switch {
	case errors.Is(err, io.ErrUnexpectedEOF):
		err = fmt.Errorf("%w: its gzip stream has no end", pcap.ErrTruncated)
	case err != nil && !errors.Is(err, io.EOF):
		err = fmt.Errorf("%w: %w", pcap.ErrCorrupt, err)
	}

	return n, err
}

// identify says in words what kind of file some bytes are the start of.
func identify(head []byte) string {
	const cell = 188
	for magic, name := range map[string]string{
		"\x28\xb5\x2f\xfd": "compressed with zstd; unpack it first",
		"\xfd7zXZ":         "compressed with xz; unpack it first",
		"BZh":              "compressed with bzip2; unpack it first",
		"PK\x03\x04":       "a zip archive; unpack it first",
		"7z\xbc\xaf":       "a 7z archive; unpack it first",
		"version https://": "a Git LFS pointer; fetch the file that it stands for",
	} {
		if bytes.HasPrefix(head, []byte(magic)) {
			return name
		}
	}

	kind, _, _ := strings.Cut(http.DetectContentType(head), ";")
	switch {
	case len(head) == 0:
		return "empty"
	case len(head) > cell && head[0] == 0x47 && head[cell] == 0x47:
		return "an MPEG transport stream"
	case len(head) >= 8 && (string(head[4:8]) == "ftyp" || string(head[4:8]) == "styp"):
		return "an MP4 file"
	case kind == "application/octet-stream":
		return fmt.Sprintf("binary data that starts with % x", head[:min(len(head), 8)])
	case kind == "text/plain":
		return "text"
	default:
		return kind
	}
}
