package xmldoc

import (
	"strconv"
	"strings"
	"time"

	"github.com/beevik/etree"
)

// Element finds children and attributes by local name, in any letter case.
// The zero Element stands for a missing one: it has nothing.
type Element struct{ *etree.Element }

// Exists reports whether the element is there.
func (e Element) Exists() bool { return e.Element != nil }

// Is reports whether the element has the given name.
func (e Element) Is(name string) bool { return e.Exists() && strings.EqualFold(e.Tag, name) }

// All returns the children that have the given name.
func (e Element) All(name string) []Element {
	if !e.Exists() {
		return nil
	}

	var found []Element
	for _, token := range e.Child {
		if child, ok := token.(*etree.Element); ok && strings.EqualFold(child.Tag, name) {
			found = append(found, Element{child})
		}
	}

	return found
}

// First follows a path of names, taking the first child at each step.
func (e Element) First(path ...string) Element {
	for _, name := range path {
		found := e.All(name)
		if len(found) == 0 {
			return Element{}
		}

		e = found[0]
	}

	return e
}

// Content returns the element's text without the space around it.
func (e Element) Content() string {
	if !e.Exists() {
		return ""
	}

	return strings.TrimSpace(e.Text())
}

// Contents returns the text of each child that has the given name.
func (e Element) Contents(name string) []string {
	return Map(e.All(name), Element.Content)
}

// Get returns an attribute without the space around it, or "".
func (e Element) Get(name string) string {
	if !e.Exists() {
		return ""
	}

	for _, attr := range e.Attr {
		if attr.Space != "xmlns" && strings.EqualFold(attr.Key, name) {
			return strings.TrimSpace(attr.Value)
		}
	}

	return ""
}

// List returns the items of a space-separated attribute.
func (e Element) List(name string) []string {
	return append([]string(nil), strings.Fields(e.Get(name))...)
}

// Bool reports whether an attribute is true.
func (e Element) Bool(name string) bool {
	v := e.Get(name)
	return v == "1" || strings.EqualFold(v, "true")
}

// Time returns an xs:dateTime attribute, or the zero time.
func (e Element) Time(name string) time.Time { return ParseTime(e.Get(name)) }

// Duration returns an xs:duration attribute and whether it was valid.
func (e Element) Duration(name string) (time.Duration, bool) { return ParseDuration(e.Get(name)) }

// Unsigned is any unsigned integer type of fixed size.
type Unsigned interface {
	~uint8 | ~uint16 | ~uint32 | ~uint64
}

// ParseUint reads a decimal number, and reports whether the text is a number that fits T.
func ParseUint[T Unsigned](text string) (T, bool) {
	v, err := strconv.ParseUint(strings.TrimPrefix(text, "+"), 10, 64)
	if err != nil || uint64(T(v)) != v {
		return 0, false
	}

	return T(v), true
}

// Uint returns a numeric attribute, or 0 if it is missing or malformed.
func Uint[T Unsigned](e Element, name string) T {
	v, _ := ParseUint[T](e.Get(name))
	return v
}

// Uints returns the valid numbers of a space-separated list.
func Uints[T Unsigned](list string) []T {
	var numbers []T
	for item := range strings.FieldsSeq(list) {
		if v, ok := ParseUint[T](item); ok {
			numbers = append(numbers, v)
		}
	}

	return numbers
}

// Map reads each element with parse. It returns nil for no elements.
func Map[T any](elements []Element, parse func(Element) T) []T {
	var values []T
	for _, e := range elements {
		values = append(values, parse(e))
	}

	return values
}
