package lancbio

import (
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const module = "github.com/lancbio/lancbio/"

// layers lists the packages from the most basic up. A package imports only from
// earlier rows, and from the internal packages of its own row that Go lets it see:
// bilevel from bilevel/internal, say, and those packages from each other.
var layers = [][]string{
	{"internal/cpu", "internal/testkit"},
	{"vec"},
	{"internal"}, // every internal package that no other row names
	{"sparse"},
	{"internal/disjoint", "internal/rawcsr", "tridiag"},
	{"internal/krylov"},
	{"lanczos"},
	{"bilevel"},
	{"internal/testkit/known", "internal/testkit/suite", "dataset"},
	{"internal/pass", "internal/testkit/passtest"},
	{"internal/lower", "internal/merge"},
	{"autodiff"},
	{"tasks"},
	{"gpu", "cluster"},
	{"classify"},
	{"internal/experiment"}, // not under cmd, since the benchmarks run it too
	{"cmd"},
	{"fuzz", "examples", "tools"},
}

// dependencies gives, for each outside module, the folders that may import it.
var dependencies = map[string][]string{
	"github.com/klauspost/cpuid/v2": {"."},
	"golang.org/x/sys":              {"."},
	"golang.org/x/term":             {"dataset", "cmd"},
	"golang.org/x/text":             {"dataset", "cmd"},
	"github.com/stretchr/testify":   {"internal/testkit"},
}

// within reports whether pkg is the folder dir or lies below it.
func within(pkg, dir string) bool {
	return dir == "." || pkg == dir || strings.HasPrefix(pkg, dir+"/")
}

// layerOf returns the row that names pkg or its nearest parent, or -1.
func layerOf(pkg string) int {
	for ; pkg != "."; pkg = path.Dir(pkg) {
		for i, row := range layers {
			if slices.Contains(row, pkg) {
				return i
			}
		}
	}
	return -1
}

// ownInternal reports whether imported lies in an internal folder that belongs to pkg.
// The top one, which Go shows to the whole module, belongs to the packages in it.
func ownInternal(pkg, imported string) bool {
	if owner, _, ok := strings.Cut(imported+"/", "/internal/"); ok {
		return within(pkg, owner)
	}
	return within(imported, "internal") && within(pkg, "internal")
}

// mayImport reports whether the package in folder pkg may import the given path.
func mayImport(pkg, imported string) bool {
	if local, ok := strings.CutPrefix(imported, module); ok {
		from, to := layerOf(pkg), layerOf(local)
		return to >= 0 && (to < from || to == from && ownInternal(pkg, local))
	}
	if host, _, _ := strings.Cut(imported, "/"); !strings.Contains(host, ".") {
		return true // the standard library
	}
	for dependency, users := range dependencies {
		if within(imported, dependency) {
			return slices.ContainsFunc(users, func(dir string) bool { return within(pkg, dir) })
		}
	}
	return false
}

// sourceFiles lists this module's Go files, whatever their build tags, without the tests.
func sourceFiles(t *testing.T) []string {
	var files []string
	err := fs.WalkDir(os.DirFS("."), ".", func(name string, d fs.DirEntry, err error) error {
		switch {
		case err != nil || name == ".":
			return err
		case d.IsDir():
			_, err := os.Stat(filepath.Join(name, "go.mod"))
			if err == nil || d.Name() == "testdata" || strings.HasPrefix(d.Name(), ".") {
				return fs.SkipDir
			}
		case strings.HasSuffix(name, ".go") && !strings.HasSuffix(name, "_test.go"):
			files = append(files, name)
		}
		return nil
	})
	require.NoError(t, err)
	return files
}

func TestPackagesImportOnlyEarlierLayers(t *testing.T) {
	files := sourceFiles(t)
	require.Contains(t, files, "sparse/csr.go")
	for _, name := range files {
		pkg := path.Dir(name)
		assert.True(t, pkg == "." || layerOf(pkg) >= 0, "%s belongs to no layer", name)
		file, err := parser.ParseFile(token.NewFileSet(), name, nil, parser.ImportsOnly)
		require.NoError(t, err)
		for _, spec := range file.Imports {
			imported, err := strconv.Unquote(spec.Path.Value)
			require.NoError(t, err)
			assert.True(t, mayImport(pkg, imported), "%s may not import %s", name, imported)
		}
	}
}

func TestLayeringRule(t *testing.T) {
	for _, c := range []struct {
		pkg, imported string
		want          bool
	}{
		{"vec", "math/bits", true},
		{"vec", module + "internal/cpu", true},
		{"vec", module + "internal/pool", false},
		{"internal/dense", module + "internal/pool", true},
		{"internal/dense", module + "sparse", false},
		{"bilevel", module + "tasks", false},
		{"bilevel", module + "bilevel/internal/solver", true},
		{"bilevel/internal/solver", module + "bilevel/internal/oracle", true},
		{"bilevel/internal/solver", module + "lanczos", true},
		{"bilevel/internal/solver", module + "bilevel", false},
		{"dataset", module + "internal/testkit/known", false},
		{"dataset/internal/csv", "golang.org/x/text/encoding", true},
		{"gpu", module + "cluster", false},
		{"tasks", module + "internal/experiment", false},
		{"cmd/lancbio", module + "internal/experiment", true},
		{"cmd/lancbio", module + "cmd/internal/job", true},
		{"internal/experiment", module + "cmd/internal/report", false},
		{"cmd/lancbio", module + "unlisted", false},
		{"dataset", "golang.org/x/text/encoding", true},
		{"tasks", "golang.org/x/text/encoding", false},
		{"lanczos", "gonum.org/v1/gonum/mat", false},
	} {
		assert.Equal(t, c.want, mayImport(c.pkg, c.imported), "%s importing %s", c.pkg, c.imported)
	}
}
