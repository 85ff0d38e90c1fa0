// Package ui is the web app, embedded in the binary.
package ui

import (
	"crypto/sha256"
	"embed"
	"fmt"
	"sync"

	"github.com/atsc3gw/atsc3gw/internal/wire/gz"
)

// The player library is in static/vendor only if make has put it there.
//
//go:embed static
var static embed.FS

const player = "vendor/shaka-player.js"

var opened sync.Map

// File is one of the app's files.
type File struct {
	Data, Gzipped []byte
	// Tag changes with the content.
	Tag string
}

// Open returns a file by its path.
func Open(name string) (*File, bool) {
	if file, ok := opened.Load(name); ok {
		return file.(*File), true
	}

	data, err := static.ReadFile("static/" + name)
	if err != nil && name != player { // without the library, the page plays HLS
		return nil, false
	}

	file := &File{Data: data, Gzipped: gz.Deflate(data), Tag: fmt.Sprintf("%.8x", sha256.Sum256(data))}
	opened.Store(name, file)
	return file, true
}
