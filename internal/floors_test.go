// Package internal has no code. Its tests hold the shape of the whole module.
package internal

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const module = "github.com/atsc3gw/atsc3gw/"

// floors lists the folders from the top down, as docs/architecture.md does. A package may import
// from its own floor and from those below. Tests may import anything.
var floors = [][]string{
	{"e2e", "bench", "internal/testkit"},
	{"cmd"},
	{"internal/app"},
	{"httpapi", "discovery", "ui"},
	{"internal/session"},
	{"dash", "internal/output"},
	{"receive", "mmt2dash", "internal/tuner"},
	{"events", "internal/guide", "internal/apps", "internal/record"},
	{"internal/ingest"},
	{"internal/home"},
	{"cache", "internal/live"},
	{"internal/store", "internal/station"},
	{"internal/media"},
	{"internal/wire"},
	{"internal/base"},
}

// floorOf returns the index in floors of a package's folder, or -1.
func floorOf(folder string) int {
	holds := func(top string) bool { return strings.HasPrefix(folder+"/", top+"/") }
	return slices.IndexFunc(floors, func(tops []string) bool { return slices.ContainsFunc(tops, holds) })
}

// eachSourceFile parses the module's Go files, whatever their build tags.
func eachSourceFile(t *testing.T, check func(name string, file *ast.File, positions *token.FileSet)) {
	t.Helper()

	positions := token.NewFileSet()
	checked := 0
	err := fs.WalkDir(os.DirFS(".."), ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.Name() == "node_modules":
			return fs.SkipDir
		case path.Ext(name) != ".go":
			return nil
		}

		file, err := parser.ParseFile(positions, path.Join("..", name), nil, parser.SkipObjectResolution)
		if err == nil {
			check(name, file, positions)
			checked++
		}

		return err
	})

	require.NoError(t, err)
	require.Positive(t, checked)
}

func TestImportsGoDownward(t *testing.T) {
	eachSourceFile(t, func(name string, file *ast.File, _ *token.FileSet) {
		if strings.HasSuffix(name, "_test.go") {
			return
		}

		own := floorOf(path.Dir(name))
		assert.GreaterOrEqual(t, own, 0, "%s is on no floor", name)

		for _, spec := range file.Imports {
			imported := strings.Trim(spec.Path.Value, `"`)
			if folder, isOurs := strings.CutPrefix(imported, module); isOurs {
				assert.GreaterOrEqual(t, floorOf(folder), own, "%s imports %s from a floor above", name, folder)
			}

			if strings.HasPrefix(imported, "github.com/labstack/echo") {
				assert.Equal(t, "httpapi", path.Dir(name), "only httpapi knows echo")
			}
		}
	})
}
