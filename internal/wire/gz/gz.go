// Package gz handles the gzip encoding of tables and files, with a limit on
// what they may inflate to.
package gz

import (
	"bytes"
	"fmt"
	"io"
	"strings"
	"sync"

	"github.com/klauspost/compress/flate"
	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zlib"
)

// A compressor's state is far larger than the tables that it is used on.
var writers = sync.Pool{New: func() any {
	w, _ := gzip.NewWriterLevel(nil, gzip.BestSpeed) // the level is a valid one
	return w
}}

var readers = sync.Pool{New: func() any { return new(gzip.Reader) }}

// Is reports whether data starts like a gzip member.
func Is(data []byte) bool { return bytes.HasPrefix(data, []byte{0x1f, 0x8b, 8}) }

// Inflate decompresses gzip data and returns other data unchanged, because senders mislabel in both directions. Padding
// after the gzip member is ignored.
func Inflate(data []byte, limit int) ([]byte, error) {
	if !Is(data) {
		return data, nil
	}

	// Beyond this size it is measured first and then inflated again. A buffer that grows would take twice its size,
	// and a bomb all that the limit allows.
	const smallSize = 1 << 20

	r := readers.Get().(*gzip.Reader)
	defer readers.Put(r)

	if err := begin(r, data); err != nil {
		return nil, err
	}

	plain, err := io.ReadAll(io.LimitReader(r, smallSize))
	var rest int64
	if err == nil {
		rest, err = io.Copy(io.Discard, io.LimitReader(r, int64(limit)+1))
	}

	size := int64(len(plain)) + rest
	switch {
	case err != nil:
		return nil, fmt.Errorf("gzip: %w", err)
	case size > int64(limit):
		return nil, fmt.Errorf("gzip: inflates to more than %d bytes", limit)
	case rest == 0:
		return plain, nil
	}

	plain = make([]byte, size)
	if err := begin(r, data); err != nil {
		return nil, err
	}

	_, err = io.ReadFull(r, plain)
	return plain, err
}

func begin(r *gzip.Reader, data []byte) error {
	if err := r.Reset(bytes.NewReader(data)); err != nil {
		return fmt.Errorf("gzip: %w", err)
	}

	r.Multistream(false)
	return nil
}

// Deflate compresses data.
func Deflate(data []byte) []byte {
	var out bytes.Buffer
	w := writers.Get().(*gzip.Writer)
	defer writers.Put(w)
	w.Reset(&out)
	_, _ = w.Write(data) // a bytes.Buffer cannot fail
	_ = w.Close()
	return out.Bytes()
}

// Decode undoes a named compression: gzip, zlib, deflate, or none.
func Decode(algorithm string, data []byte, limit int) ([]byte, error) {
	switch strings.TrimPrefix(strings.ToLower(algorithm), "x-") {
	case "", "identity":
		return data, nil
	case "gzip":
		return Inflate(data, limit)
	case "zlib", "deflate": // senders put either under both names
	default:
		return nil, fmt.Errorf("compression %.20q is not supported", algorithm)
	}

	reader, err := zlib.NewReader(bytes.NewReader(data))
	if err != nil {
		reader = flate.NewReader(bytes.NewReader(data))
	}

	data, err = io.ReadAll(io.LimitReader(reader, int64(limit)+1))
	if len(data) > limit {
		return nil, fmt.Errorf("it inflates to more than %d bytes", limit)
	}

	return data, err
}
