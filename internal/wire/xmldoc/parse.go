// Package xmldoc reads XML as stations write it: in any namespace or none, in
// any letter case and encoding, with stray bytes around it and bare ampersands
// inside.
package xmldoc

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"unicode/utf8"

	"github.com/beevik/etree"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
)

const (
	// MaxSize is the size of the largest document that is read.
	MaxSize  = 8 << 20
	maxDepth = 64
	maxTags  = 200_000
)

var declaredEncoding = regexp.MustCompile(`^<\?xml[^>]*encoding\s*=\s*["']([^"']+)`)

// Parse returns the root element of a document.
func Parse(data []byte) (Element, error) {
	if len(data) > MaxSize {
		return Element{}, fmt.Errorf("XML of %d bytes is over the limit of %d", len(data), MaxSize)
	}

	if bytes.Count(data, []byte("<")) > maxTags {
		return Element{}, fmt.Errorf("XML has more than %d tags", maxTags)
	}

	text, err := toUTF8(data)
	if err != nil {
		return Element{}, err
	}

	root, err := parseUTF8(text)
	if err == nil {
		return root, nil
	}

	if root, repairErr := parseUTF8(repair(text)); repairErr == nil {
		return root, nil
	}

	return Element{}, err
}

func parseUTF8(text []byte) (Element, error) {
	doc := etree.NewDocument()
	doc.ReadSettings = etree.ReadSettings{Permissive: true, MaxDepth: maxDepth}
	switch err := doc.ReadFromBytes(text); {
	case errors.Is(err, etree.ErrXML):
		return Element{}, errors.New("XML is cut short or its tags do not match")
	case err != nil:
		return Element{}, err
	case doc.Root() == nil:
		return Element{}, errors.New("no XML element found")
	}

	return Element{doc.Root()}, nil
}

// ParseAs parses a document whose root must have the given name.
func ParseAs(data []byte, name string) (Element, error) {
	root, err := Parse(data)
	if err != nil {
		return Element{}, fmt.Errorf("%s: %w", name, err)
	}

	if !root.Is(name) {
		return Element{}, fmt.Errorf("expected %s, found %.40q", name, root.Tag)
	}

	return root, nil
}

func toUTF8(data []byte) ([]byte, error) {
	var err error
	if enc := detectEncoding(data); enc != nil {
		data, err = enc.NewDecoder().Bytes(data)
		if err != nil {
			return nil, fmt.Errorf("XML encoding: %w", err)
		}
	}

	return trim(data), nil
}

func trim(data []byte) []byte {
	return bytes.TrimRight(bytes.TrimLeft(data, "\ufeff \t\r\n"), "\x00\x1a \t\r\n")
}

// detectEncoding returns a document's encoding, or nil for UTF-8. The bytes outrank the declaration,
// which stays behind when a document is converted.
func detectEncoding(data []byte) encoding.Encoding {
	switch string(data[:min(2, len(data))]) {
	case "\xff\xfe", "<\x00":
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case "\xfe\xff", "\x00<":
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	}

	if utf8.Valid(data) {
		return nil
	}

	if m := declaredEncoding.FindSubmatch(trim(data)); m != nil {
		if enc, err := htmlindex.Get(string(m[1])); err == nil {
			return enc // for "UTF-8", one that marks the bad bytes
		}
	}

	// Text that was cut within a letter is still mostly UTF-8, which Windows-1252 almost never is by chance.
	valid := bytes.ToValidUTF8(data, nil)
	if continuationBytes := len(valid) - utf8.RuneCount(valid); continuationBytes >= len(data)-len(valid) {
		return unicode.UTF8
	}

	return charmap.Windows1252
}
