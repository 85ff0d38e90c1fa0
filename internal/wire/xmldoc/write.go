package xmldoc

import (
	"fmt"
	"reflect"
	"time"

	"github.com/beevik/etree"
)

// New starts a document whose root is in the given namespace, if any.
func New(name, namespace string) Element {
	return Element{etree.NewElement(name)}.SetIf("xmlns", namespace)
}

// Add appends a child and returns it.
func (e Element) Add(name string) Element { return Element{e.CreateElement(name)} }

// AddText appends a child that holds text and returns it.
func (e Element) AddText(name, text string) Element {
	child := e.Add(name)
	child.SetText(text)
	return child
}

// Set writes an attribute, with times and durations in their XML Schema form.
func (e Element) Set(name string, value any) Element {
	switch v := value.(type) {
	case time.Time:
		e.CreateAttr(name, FormatTime(v))
	case time.Duration:
		e.CreateAttr(name, formatDuration(v))
	default:
		e.CreateAttr(name, fmt.Sprint(v))
	}

	return e
}

// SetIf writes an attribute unless its value is the zero of its type.
func (e Element) SetIf(name string, value any) Element {
	if reflect.ValueOf(value).IsZero() {
		return e
	}

	return e.Set(name, value)
}

// Detach returns a copy that declares the namespaces which it had inherited,
// so that it can stand in another document.
func (e Element) Detach() Element {
	detached := e.Copy()
	for parent := e.Parent(); parent != nil; parent = parent.Parent() {
		for _, attr := range parent.Attr {
			declares := attr.Space == "xmlns" || attr.FullKey() == "xmlns"
			if declares && detached.SelectAttr(attr.FullKey()) == nil {
				detached.CreateAttr(attr.FullKey(), attr.Value)
			}
		}
	}

	return Element{detached}
}

// Document writes the element as an indented UTF-8 document.
func (e Element) Document() []byte { return e.write(true) }

// Verbatim writes the element as a UTF-8 document whose white space is as it was read.
func (e Element) Verbatim() []byte { return e.write(false) }

func (e Element) write(indent bool) []byte {
	doc := etree.NewDocument()
	doc.CreateProcInst("xml", `version="1.0" encoding="UTF-8"`)
	doc.SetRoot(e.Copy())
	doc.WriteSettings.CanonicalAttrVal = true // keeps line breaks in values
	if indent {
		doc.Indent(1)
	}

	data, _ := doc.WriteToBytes() // writing to memory cannot fail
	return data
}
