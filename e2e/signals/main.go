// Command signals writes a capture for the browser tests. Its argument says which:
//
//	languages  one channel with English, Spanish and described sound, and captions in both languages
//	border     the demo's channels, from shortly before a programme ends
package main

import (
	"bytes"
	"io"
	"log"
	"os"
	"time"

	"github.com/atsc3gw/atsc3gw/internal/media"
	"github.com/atsc3gw/atsc3gw/internal/station"
	"github.com/atsc3gw/atsc3gw/internal/wire/lls"
)

const (
	length = 150
	// beforeBorder is how long before the end of a programme that capture begins.
	beforeBorder = 16 * time.Second
)

// border is noon on 15 January 2027, when the demo's guide begins a programme on each channel.
var border = time.Date(2027, time.January, 15, 12, 0, 0, 0, time.UTC)

// The Spanish sound comes first, as some stations have it.
var tracks = []struct{ clip, id, language, role string }{
	{"pattern", "video", "", ""},
	{"falling", "spanish", "spa", ""},
	{"rising", "english", "eng", media.RoleMain},
	{"falling", "described", "eng", media.RoleDescription},
	{"captions", "english-captions", "eng", ""},
	{"captions", "spanish-captions", "spa", ""},
}

func languages() io.Reader {
	var show station.Show
	for _, t := range tracks {
		init, _ := station.Clip(t.clip)
		show.Tracks = append(show.Tracks, station.ShowTrack{ID: t.id, Language: t.language, Role: t.role, Init: init})
	}

	script := station.NewScript(lls.ProtocolROUTE)
	for second := range int64(length) {
		at := border.Add(time.Duration(second) * time.Second)
		script.Signal(at, show)
		for n, t := range tracks {
			_, fragmentAt := station.Clip(t.clip)
			fragment := fragmentAt(second)
			if t.id == "spanish-captions" {
				// The words are equally long, so the sample's size stays right.
				text := &fragment.Samples[0].Data
				*text = bytes.Replace(*text, []byte("Script"), []byte("Guion:"), 1)
			}

			script.Init(at, show, n)
			script.Segment(at.Add(900*time.Millisecond), show, n, uint32(second+1), fragment)
		}
	}

	return bytes.NewReader(script.Capture())
}

func main() {
	var capture io.Reader
	switch name := os.Args[len(os.Args)-1]; name {
	case "languages":
		capture = languages()
	case "border":
		capture = station.New(station.Options{Start: border.Add(-beforeBorder), Duration: length * time.Second})
	default:
		log.Fatalf("there is no signal %q", name)
	}

	if _, err := io.Copy(os.Stdout, capture); err != nil {
		log.Fatal(err)
	}
}
