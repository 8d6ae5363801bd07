package models

import (
	"embed"
	"fmt"
	"strings"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/expr"
)

//go:embed builtin/*.toml
var builtinFiles embed.FS

// BuiltinNames returns the names of the built-in models.
func BuiltinNames() []string {
	return []string{
		"wiener-velocity", "wiener-velocity-continuous", "wiener-acceleration", "random-walk",
		"ornstein-uhlenbeck", "oscillator", "coordinated-turn", "coordinated-turn-continuous",
		"pendulum", "van-der-pol", "lorenz63", "double-well",
	}
}

// Builtin returns a built-in model. Its Text is a model file to start from.
func Builtin(name string) (*Model, error) {
	text, err := builtinFiles.ReadFile("builtin/" + name + ".toml")
	if err != nil {
		return nil, &core.ModelError{Reason: fmt.Sprintf("%s (all: %s)",
			expr.Unknown("built-in model", name, BuiltinNames()), strings.Join(BuiltinNames(), ", "))}
	}
	return Parse(name, text)
}

// WienerVelocity returns the built-in model of motion in a plane, with states
// px, py, vx, vy and measurements x, y. The acceleration is white with spectral
// density q, and each sample has variance r. The prior is the paper's, close
// about (5, 5) at rest; its parameters x0, y0 and p0 move and widen it.
func WienerVelocity(q, r float64) (*Model, error) {
	model, err := Builtin("wiener-velocity")
	if err != nil {
		return nil, err
	}
	return model.With(map[string]float64{"q": q, "r": r})
}
