package smoothers

import (
	"go/token"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/gen"
	"github.com/bucy-go/bucy/models"
)

// Generate returns a Go file of package pkg with the model's kernels, in both
// precisions, under the given name. Importing that package registers them. On a
// processor for which the Go engine writes no machine code, it then runs them in
// place of its interpreter, for any model of the same structure with the default
// options. Generate again after upgrading: stale kernels go unused.
func Generate(model *models.Model, pkg, name string) ([]byte, error) {
	s, err := newSmoother(model, nil)
	if err != nil {
		return nil, err
	}
	if !token.IsIdentifier(pkg) || pkg == "_" {
		return nil, &core.OptionError{Option: "package", Reason: "must be a Go identifier"}
	}
	return gen.GoFile("", pkg, name, gen.Defaults(s.system), true)
}
