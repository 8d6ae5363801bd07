package command

import (
	"cmp"
	"go/token"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/bucy-go/bucy/smoothers"
)

func newGenerateCommand(a *app) *cobra.Command {
	var output, pkg string
	cmd := &cobra.Command{
		Use:   "generate MODEL",
		Short: "Write a model's kernels as Go source",
		Long: `Write a model's kernels as Go source for your own package. A program that imports
the package runs that model on compiled Go code, whatever its parameters' values.

` + modelHelp(),
		Example: `  bucy generate car.toml --package car -o car_kernels.go
  //go:generate bucy generate car.toml -o car_kernels.go`,
		Args: operands("MODEL"),
		RunE: func(cmd *cobra.Command, args []string) error {
			pkg = cmp.Or(pkg, os.Getenv("GOPACKAGE"), "main")
			if !token.IsIdentifier(pkg) || pkg == "_" {
				return usageErrorf("--package: %q is not a Go package name", pkg)
			}
			m, err := a.findModel(args[0])
			if err != nil {
				return err
			}
			if err := checkTargets([]string{m.path}, target{"-o", output}); err != nil {
				return err
			}
			source, err := smoothers.Generate(m.Model, pkg, strings.TrimSuffix(filepath.Base(m.name), ".toml"))
			if err != nil {
				return err
			}
			return a.writeWhole(cmd.Context(), cmp.Or(output, "-"), source)
		},
	}
	cmd.Flags().StringVarP(&output, "output", "o", "-", "write to `FILE`")
	cmd.Flags().StringVar(&pkg, "package", "", "the Go package's `NAME` (default: $GOPACKAGE, which go generate sets, else main)")
	return cmd
}
