package internal

import (
	"flag"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const promisesFile = "testdata/exported.txt"

var promise = flag.Bool("promise", false, "add the new exported names to "+promisesFile)

// TestExportedNamesAreThosePromised fails for a name that another program has lost, and for one that it has gained.
// Each name is a promise for all later releases, so a new one is added on purpose, with -promise.
func TestExportedNamesAreThosePromised(t *testing.T) {
	stored, err := os.ReadFile(promisesFile)
	require.NoError(t, err)

	promised := strings.Fields(string(stored))
	exported := exportedNames(t)
	if *promise {
		promised = slices.Compact(slices.Sorted(slices.Values(slices.Concat(promised, exported))))
		require.NoError(t, os.WriteFile(promisesFile, []byte(strings.Join(promised, "\n")+"\n"), 0o644))
	}

	assert.Empty(t, without(promised, exported), "these names are promised to other programs")
	assert.Empty(t, without(exported, promised), "these names would become promises; put new code under internal/")
}

func without(names, others []string) []string {
	return slices.DeleteFunc(slices.Clone(names), func(name string) bool { return slices.Contains(others, name) })
}

// exportedNames asks the compiler, because an alias or an embedded field exports the members of an internal type.
func exportedNames(t *testing.T) (names []string) {
	t.Helper()
	exports := compiledPackages(t)
	open := func(path string) (io.ReadCloser, error) { return os.Open(exports[path]) }
	compiler := importer.ForCompiler(token.NewFileSet(), "gc", open)
	for path := range exports {
		pkg, err := compiler.Import(path)
		require.NoError(t, err)

		for _, name := range pkg.Scope().Names() {
			if token.IsExported(name) {
				names = append(names, namesOf(strings.TrimPrefix(path, module)+"."+name, pkg.Scope().Lookup(name))...)
			}
		}
	}

	slices.Sort(names)

	return slices.Compact(names)
}

// compiledPackages returns the export data's file for each package that another program can import.
func compiledPackages(t *testing.T) map[string]string {
	t.Helper()
	list := func(args ...string) []string {
		command := exec.CommandContext(t.Context(), "go", append([]string{"list"}, args...)...)
		command.Dir = ".."
		command.Env = append(os.Environ(), "CGO_ENABLED=0")
		out, err := command.Output()
		require.NoError(t, err)

		return strings.Fields(string(out))
	}

	libraries := list("-f", `{{if and .GoFiles (ne .Name "main")}}{{.ImportPath}}{{end}}`, "./...")
	public := slices.DeleteFunc(libraries, func(path string) bool {
		return strings.Contains(path, "/internal/") || strings.Contains(path, "/node_modules/")
	})

	exports := map[string]string{}
	args := append([]string{"-export", "-f", "{{.ImportPath}} {{.Export}}"}, public...)
	for pair := range slices.Chunk(list(args...), 2) {
		exports[pair[0]] = pair[1]
	}

	return exports
}

// namesOf returns an object's name and, for a type, the names of its fields and methods.
func namesOf(name string, object types.Object) []string {
	names := []string{name}
	if _, isType := object.(*types.TypeName); !isType {
		return names
	}

	members := fieldsOf(object.Type())
	for _, receiver := range []types.Type{object.Type(), types.NewPointer(object.Type())} {
		for method := range types.NewMethodSet(receiver).Methods() {
			members = append(members, method.Obj().Name())
		}
	}

	for _, member := range members {
		if token.IsExported(member) {
			names = append(names, name+"."+member)
		}
	}

	return names
}

// fieldsOf returns the names of a struct's fields, with those that its embedded fields promote.
func fieldsOf(typ types.Type) (names []string) {
	if pointer, isPointer := typ.(*types.Pointer); isPointer {
		typ = pointer.Elem()
	}

	structure, isStruct := typ.Underlying().(*types.Struct)
	if !isStruct {
		return nil
	}

	for field := range structure.Fields() {
		names = append(names, field.Name())
		if field.Embedded() {
			names = append(names, fieldsOf(field.Type())...)
		}
	}

	return names
}
