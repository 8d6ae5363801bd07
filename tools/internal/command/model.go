package command

import "github.com/spf13/cobra"

func newModelCommand(a *app) *cobra.Command {
	var f modelFlags
	cmd := &cobra.Command{
		Use:   "model MODEL",
		Short: "Check a model and print its file",
		Long: `Check a model and print its file, with any --set values written in. A built-in
model's file shows its columns and parameters, and is a start for your own.

` + modelHelp(),
		Example: `  bucy model wiener-velocity
  bucy model pendulum --set g=1.62 > moon.toml`,
		Args: operands("MODEL"),
		RunE: func(cmd *cobra.Command, args []string) error {
			m, err := a.loadModel(&f, args[0])
			if err != nil {
				return err
			}
			text, err := m.Text()
			if err != nil {
				return err
			}
			return a.writeWhole(cmd.Context(), "-", text)
		},
	}
	f.register(cmd.Flags())
	return cmd
}
