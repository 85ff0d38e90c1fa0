package xmldoc

import "github.com/beevik/etree"

// Foreign returns copies of the children that are not in a namespace, fit to stand in another document.
func (e Element) Foreign(namespace string) (children []Element) {
	if !e.Exists() {
		return nil
	}

	for _, child := range e.ChildElements() {
		own := child.NamespaceURI()
		if own != "" && own != namespace && declaresAll(child) {
			children = append(children, Element{Element: child}.Detach())
		}
	}

	return children
}

// declaresAll reports whether every prefix in use is bound. One that is not would make readers refuse our whole
// document.
func declaresAll(e *etree.Element) bool {
	for _, attr := range e.Attr {
		if attr.Space != "" && attr.Space != "xmlns" && attr.Space != "xml" && attr.NamespaceURI() == "" {
			return false
		}
	}

	for _, child := range e.ChildElements() {
		if !declaresAll(child) {
			return false
		}
	}

	return e.Space == "" || e.NamespaceURI() != ""
}

// AddCopies appends a copy of each of some elements that Foreign has returned.
func (e Element) AddCopies(children []Element) {
	for _, child := range children {
		e.AddChild(child.Copy())
	}
}

// CopyChildren appends the children with a name of another document's element, in this one's own namespace.
func (e Element) CopyChildren(source Element, name string) {
	for _, child := range source.All(name) {
		e.addOwnCopy(child, name)
	}
}

func (e Element) addOwnCopy(source Element, name string) {
	own := e.Add(name)
	for _, attr := range source.Attr {
		if attr.Space == "" && attr.Key != "xmlns" {
			own.Set(attr.Key, attr.Value)
		}
	}

	for _, child := range source.ChildElements() {
		own.addOwnCopy(Element{Element: child}, child.Tag)
	}

	if text := source.Content(); len(source.ChildElements()) == 0 && text != "" {
		own.SetText(text)
	}
}

// CopyAttributes sets those of some attributes that another document's element has.
func (e Element) CopyAttributes(source Element, names ...string) {
	for _, name := range names {
		e.SetIf(name, source.Get(name))
	}
}
