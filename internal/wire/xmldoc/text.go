package xmldoc

import (
	"cmp"

	"golang.org/x/text/language"
)

// Text is some text in a language.
type Text struct {
	Language string `json:"language,omitempty"`
	Text     string `json:"text"`
}

// Texts returns the children of a name that hold text, as content or in a text attribute.
func (e Element) Texts(name string) (texts []Text) {
	for _, child := range e.All(name) {
		if text := cmp.Or(child.Get("text"), child.Content()); text != "" {
			texts = append(texts, Text{Language: child.Get("lang"), Text: text})
		}
	}

	return texts
}

// Choose returns the text in the first of the languages that there is one in, or else the first text.
func Choose(texts []Text, languages []language.Tag) string {
	if len(texts) == 0 {
		return ""
	}

	for i := 0; i < len(languages) && len(texts) > 1; i++ {
		wanted, _ := languages[i].Base()
		for _, text := range texts {
			base, _ := language.Make(text.Language).Base()
			if base == wanted && text.Language != "" {
				return text.Text
			}
		}
	}

	return texts[0].Text
}
