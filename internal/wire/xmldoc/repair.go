package xmldoc

import (
	"bytes"
	"cmp"
	"encoding/xml"
	"errors"
	"io"
	"net/url"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf8"
)

var (
	// markup matches what may rightly start with "<": a comment, CDATA, a declaration or a tag.
	markup = regexp.MustCompile(`(?s)<!--.*?-->|<!\[CDATA\[.*?]]>|<[!?][^>]*>|</?[\pL_][\pL\d:._-]*` +
		`(?:\s+[^\s=<>"']+(?:\s*=\s*(?:"[^"]*"|'[^']*'|[^\s<>"']+))?)*\s*/?>|<`)
	characterReference = regexp.MustCompile(`&#(x[0-9A-Fa-f]+|[0-9]+);`)
)

func isCharacter(r rune) bool {
	return r == '\t' || r == '\n' || r == '\r' || (r >= ' ' && r != 0xfffe && r != 0xffff && utf8.ValidRune(r))
}

// repair mends what people's own text does to a document: control characters, and a bare "<". Zeros stay, since
// they show a hole.
func repair(text []byte) []byte {
	text = bytes.Map(func(r rune) rune {
		if isCharacter(r) || r == 0 {
			return r
		}

		return ' '
	}, text)

	text = characterReference.ReplaceAllFunc(text, func(reference []byte) []byte {
		digits, isHex := strings.CutPrefix(string(reference[2:len(reference)-1]), "x")
		code, err := strconv.ParseInt(digits, map[bool]int{false: 10, true: 16}[isHex], 32)
		if err != nil || !isCharacter(rune(code)) {
			return []byte(" ")
		}

		return reference
	})

	return markup.ReplaceAllFunc(text, func(found []byte) []byte {
		switch {
		case len(found) == 1:
			return []byte("&lt;")
		case found[1] == '!' || found[1] == '?':
			return found
		}

		return append([]byte("<"), bytes.ReplaceAll(found[1:], []byte("<"), []byte("&lt;"))...)
	})
}

// IsWellFormed reports whether any parser of UTF-8 and namespaces will take a document.
func IsWellFormed(data []byte) bool {
	decoder := xml.NewDecoder(bytes.NewReader(data))
	depth := 0
	roots := 0
	for isFirst := true; ; isFirst = false {
		token, err := decoder.Token()
		if err != nil {
			return errors.Is(err, io.EOF) && roots == 1
		}

		isSound := true
		switch token := token.(type) {
		case xml.StartElement:
			if depth == 0 {
				roots++
			}

			depth++
			isSound = hasSoundNames(&token)

		case xml.EndElement:
			depth--
		case xml.CharData:
			isSound = depth > 0 || len(bytes.TrimSpace(token)) == 0
		case xml.ProcInst:
			isSound = isFirst || token.Target != "xml"
		}

		if !isSound {
			return false
		}
	}
}

// hasSoundNames reports false for an attribute that is there twice, and for a prefix that is not declared. The
// decoder leaves such a prefix in the place of the namespace, where it shows by having no colon.
func hasSoundNames(e *xml.StartElement) bool {
	names := map[xml.Name]bool{}
	isBound := func(n xml.Name) bool { return n.Space == "" || n.Space == "xmlns" || strings.Contains(n.Space, ":") }
	for _, attr := range e.Attr {
		if names[attr.Name] || !isBound(attr.Name) {
			return false
		}

		names[attr.Name] = true
	}

	return isBound(e.Name)
}

// WellFormed writes an element that was read leniently as a document that any parser takes. A prefix that is not
// declared gets the namespace that a map has for it, or one that is made up.
func (e Element) WellFormed(namespaces map[string]string) []byte {
	root := e.Detach()
	declare := func(prefix, bound string) {
		if prefix != "" && prefix != "xml" && prefix != "xmlns" && bound == "" {
			root.CreateAttr("xmlns:"+prefix, cmp.Or(namespaces[prefix], "urn:undeclared:"+url.PathEscape(prefix)))
		}
	}

	for _, element := range append(root.FindElements(".//*"), root.Element) {
		declare(element.Space, element.NamespaceURI())
		for _, attr := range element.Attr {
			declare(attr.Space, attr.NamespaceURI())
		}
	}

	return root.Verbatim()
}
