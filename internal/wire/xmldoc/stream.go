package xmldoc

import (
	"bytes"
	"io"

	"github.com/beevik/etree"
)

// Stream writes a document piece by piece, for one that is too large to build whole. It remembers its first error.
type Stream struct {
	w io.Writer
	// open holds the names of the elements that have yet to be closed.
	open []string
	err  error
}

// NewStream writes the XML declaration and a prolog, which may be empty.
func NewStream(w io.Writer, prolog string) *Stream {
	s := &Stream{w: w}
	s.AddText([]byte(`<?xml version="1.0" encoding="UTF-8"?>` + "\n" + prolog))
	return s
}

// Open writes the start tag of an element that has no children yet.
func (s *Stream) Open(e Element) {
	s.open = append(s.open, e.FullTag())
	s.AddText(append(bytes.TrimSuffix(e.Embeddable(), []byte("/>")), ">\n"...))
}

// Add writes a whole element.
func (s *Stream) Add(e Element) { s.AddText(e.Indented()) }

// Indented is Embeddable with a line for each element.
func (e Element) Indented() []byte {
	e.IndentWithSettings(&etree.IndentSettings{Spaces: 1, SuppressTrailingWhitespace: true})
	return append(e.Embeddable(), '\n')
}

// Embeddable writes the element without an XML declaration, so that it can stand in another document.
func (e Element) Embeddable() []byte {
	var out bytes.Buffer
	e.WriteTo(&out, &etree.WriteSettings{CanonicalAttrVal: true})
	return out.Bytes()
}

// AddText writes what is XML already.
func (s *Stream) AddText(text []byte) {
	if s.err == nil {
		_, s.err = s.w.Write(text)
	}
}

// Close writes the end tag of the element that was last opened, and returns the first error.
func (s *Stream) Close() error {
	last := len(s.open) - 1
	s.AddText([]byte("</" + s.open[last] + ">"))
	s.open = s.open[:last]
	return s.err
}

// Err returns the first error.
func (s *Stream) Err() error { return s.err }
