package ttml

import (
	"fmt"
	"html"
	"strings"
	"time"
)

const documentStart = `<?xml version="1.0" encoding="UTF-8"?>` +
	`<tt xmlns="http://www.w3.org/ns/ttml" xml:lang=""><body><div>`

// Cue is plain text, in lines, and when it is shown.
type Cue struct {
	Begin, End time.Duration
	Text       string
}

// Write returns an IMSC1 text document. It leaves out the cues that show nothing.
func Write(cues []Cue) []byte {
	document := []byte(documentStart)
	for _, cue := range cues {
		if cue.Text != "" && cue.End > cue.Begin {
			text := strings.ReplaceAll(html.EscapeString(cue.Text), "\n", "<br/>")
			document = fmt.Appendf(document, `<p begin="%.3fs" end="%.3fs">%s</p>`,
				cue.Begin.Seconds(), cue.End.Seconds(), text)
		}
	}

	return append(document, "</div></body></tt>"...)
}
