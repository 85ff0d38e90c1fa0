package mime

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/atsc3gw/atsc3gw/internal/wire/bits"
)

var (
	contentRange = regexp.MustCompile(`^(?i:bytes)[ =]*(\d+)-(\d+)/(\d+|\*)$`)

	errChunk = errors.New("chunked body is malformed or cut short")
)

// Range is the part of a file that an entity holds.
type Range struct {
	Offset int64
	Total  int64 // -1 if the sender does not know it yet
}

// Payload returns an HTTP entity's body without its transfer coding.
func (e Entity) Payload() ([]byte, error) {
	if strings.Contains(strings.ToLower(e.Header["transfer-encoding"]), "chunked") {
		return dechunk(e.Body)
	}

	field, stated := e.Header["content-length"]
	if !stated {
		return e.Body, nil
	}

	size, err := strconv.ParseUint(field, 10, 31)
	if err != nil || int(size) > len(e.Body) {
		return nil, fmt.Errorf("entity has %d bytes but Content-Length %.20q", len(e.Body), field)
	}

	return e.Body[:size], nil
}

// dechunk undoes the chunked transfer coding (RFC 9112 §7.1).
func dechunk(rest []byte) ([]byte, error) {
	payload := make([]byte, 0, len(rest))
	for {
		line, after, _ := bytes.Cut(rest, []byte("\n"))
		digits, _, _ := bytes.Cut(line, []byte(";"))
		size, err := strconv.ParseUint(string(bytes.TrimSpace(digits)), 16, 31)
		if err != nil {
			return nil, fmt.Errorf("%w: %.20q is no chunk size", errChunk, digits)
		}

		if int(size) > len(after) {
			return nil, bits.Short(errChunk, len(after), int(size))
		}

		if size == 0 {
			return payload, nil
		}

		payload = append(payload, after[:size]...)
		rest = bytes.TrimLeft(after[size:], "\r\n")
	}
}

// Range returns Content-Range, or nil if the entity holds the whole file.
func (h Header) Range() (*Range, error) {
	field, stated := h["content-range"]
	if !stated {
		return nil, nil
	}

	if m := contentRange.FindStringSubmatch(field); m != nil {
		offset, offsetErr := strconv.ParseInt(m[1], 10, 48)
		total, totalErr := strconv.ParseInt(strings.Replace(m[3], "*", "-1", 1), 10, 48)
		if offsetErr == nil && totalErr == nil {
			return &Range{Offset: offset, Total: total}, nil
		}
	}

	return nil, fmt.Errorf("malformed Content-Range %.40q", field)
}
