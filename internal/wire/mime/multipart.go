package mime

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"strings"
)

const (
	maxDepth = 8
	maxParts = 10_000
)

// File is a leaf of a package.
type File struct {
	Location string
	Type     string
	Data     []byte
	ID       string // its Content-ID, without the brackets
}

// IsNamed reports whether a reference means the file (RFC 2392).
func (f File) IsNamed(reference string) bool {
	return reference != "" &&
		(reference == f.Location || (strings.Trim(strings.TrimPrefix(reference, "cid:"), "<>") == f.ID && f.ID != ""))
}

// Package is a multipart entity with its nesting removed.
type Package struct {
	Files []File
	// Signatures holds the signatures that cover all the files, the outermost first.
	Signatures []Signed
}

// Signed is some content and its detached CMS signature.
type Signed struct{ Content, Signature []byte }

// IsMultipart reports whether the entity has parts.
func (e Entity) IsMultipart() bool { return strings.HasPrefix(e.Header.Type(), "multipart/") }

// ParsePackage unpacks a multipart entity. If the package comes without its own
// header, the boundary is taken from contentType or else from the first line.
// A part that cannot be read is left out and reported beside the others.
func ParsePackage(data []byte, contentType string) (Package, error) {
	root, err := Parse(data)
	if body := bytes.TrimSpace(data); bytes.HasPrefix(body, []byte("--")) {
		root = Entity{Header: Header{"content-type": contentType}, Body: data}
		err = nil
		if root.Header.Param("boundary") == "" {
			first, _, _ := bytes.Cut(body[2:], []byte("\n"))
			root.Header["content-type"] = `multipart/related; boundary="` + string(bytes.TrimSpace(first)) + `"`
		}
	}

	if err != nil {
		return Package{}, err
	}

	if !root.IsMultipart() {
		return Package{}, fmt.Errorf("expected a multipart package, found %.40q", root.Header.Type())
	}

	var p Package
	err = p.add(root, 0)
	return p, err
}

func (p *Package) add(e Entity, depth int) error {
	if !e.IsMultipart() {
		return p.addLeaf(e)
	}

	if depth == maxDepth {
		return fmt.Errorf("MIME is nested more than %d deep", maxDepth)
	}

	parts, err := split(e.Body, e.Header.Param("boundary"))
	if err != nil {
		return err
	}

	if e.Header.Type() == "multipart/signed" && len(parts) == 2 && depth == len(p.Signatures) {
		// A signature that cannot be decoded must count as a wrong one, not as none.
		part, _ := parsePart(parts[1])
		cms, _ := part.Content()
		if len(cms) == 0 {
			cms = []byte{0}
		}

		p.Signatures = append(p.Signatures, Signed{Content: parts[0], Signature: cms})
		parts = parts[:1]
	}

	var firstErr error
	for _, raw := range parts {
		part, err := parsePart(raw)
		if err == nil {
			err = p.add(part, depth+1)
		}

		if firstErr == nil {
			firstErr = err
		}
	}

	return firstErr
}

func (p *Package) addLeaf(e Entity) error {
	data, err := e.Content()
	switch {
	case err != nil:
		return fmt.Errorf("part %.80q: %w", e.Header.Location(), err)
	case strings.HasSuffix(e.Header.Type(), "pkcs7-signature"):

	case len(p.Files) == maxParts:
		return fmt.Errorf("package has more than %d files", maxParts)
	default:
		p.Files = append(p.Files, File{
			Location: e.Header.Location(),
			Type:     e.Header.Type(),
			Data:     data,
			ID:       strings.Trim(e.Header["content-id"], "<>"),
		})
	}

	return nil
}

// split cuts a body at its delimiter lines. The closing one may be missing.
func split(body []byte, boundary string) ([][]byte, error) {
	if boundary == "" {
		return nil, errors.New("multipart has no boundary")
	}

	var (
		parts   [][]byte
		lineEnd []byte // as the sender wrote it, since a binary part may end in CR
		start   = -1
		at      int
	)

	delimiter := []byte("--" + boundary)
	for line := range bytes.Lines(body) {
		lineAt := at
		at += len(line)
		tail, found := bytes.CutPrefix(line, delimiter)
		suffix := string(bytes.TrimRight(tail[:min(len(tail), 80)], "\x00\r\n\t "))
		if !found || (suffix != "" && suffix != "--") {
			continue
		}

		if start >= 0 {
			part := bytes.TrimSuffix(body[start:lineAt], []byte("\n"))
			parts = append(parts, bytes.TrimSuffix(part, lineEnd))
		}

		if suffix == "--" {
			return parts, nil
		}

		if len(parts) > maxParts {
			return nil, fmt.Errorf("package has more than %d files", maxParts)
		}

		start = at
		lineEnd = nil
		if bytes.HasSuffix(line, []byte("\r\n")) {
			lineEnd = []byte("\r")
		}
	}

	if start < 0 {
		return nil, errors.New("multipart boundary never occurs")
	}

	if len(bytes.TrimSpace(body[start:])) > 0 {
		parts = append(parts, body[start:])
	}

	return parts, nil
}

// Related writes files as a multipart/related body and returns its Content-Type.
func Related(files []File) (contentType string, body []byte) {
	// No content can hold its own hash, so the boundary cannot be forged.
	hash := sha256.New()
	for _, f := range files {
		hash.Write(f.Data)
	}

	boundary := fmt.Sprintf("part-%x", hash.Sum(nil)[:16])
	for _, f := range files {
		body = fmt.Appendf(body, "--%s\r\nContent-Type: %s\r\n", boundary, oneLine(f.Type))
		if f.Location != "" {
			body = fmt.Appendf(body, "Content-Location: %s\r\n", oneLine(f.Location))
		}

		if f.ID != "" {
			body = fmt.Appendf(body, "Content-ID: <%s>\r\n", oneLine(f.ID))
		}

		body = fmt.Appendf(body, "\r\n%s\r\n", f.Data)
	}

	contentType = fmt.Sprintf("multipart/related; type=%q; boundary=%q", oneLine(files[0].Type), boundary)
	return contentType, fmt.Appendf(body, "--%s--\r\n", boundary)
}

// MarshalPackage writes files as a package with its own header (§A.3.3.4).
func MarshalPackage(files []File) []byte {
	contentType, body := Related(files)
	return fmt.Appendf(nil, "Content-Type: %s\r\n\r\n%s", contentType, body)
}

func oneLine(value string) string {
	return strings.Map(func(r rune) rune {
		if r < ' ' || r == 0x7f {
			return -1
		}

		return r
	}, value)
}
