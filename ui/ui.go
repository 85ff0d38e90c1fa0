// Package ui is the web app, embedded in the binary.
package ui

import (
	"embed"
	"io/fs"
	"net/http"
)

// The player library is in static/vendor only if make has put it there.
//
//go:embed static
var static embed.FS

// Handler serves the app's files.
func Handler() http.Handler {
	files, err := fs.Sub(static, "static")
	if err != nil {
		panic(err)
	}
	return http.FileServerFS(files)
}
