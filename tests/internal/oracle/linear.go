// Package oracle makes problems and solves them by methods that share no code
// with the library's. Linear ones have a textbook smoother in math/big and a
// dense solve. Nonlinear ones have a textbook extended filter, least squares,
// quadrature over constant rates and a point-mass smoother.
package oracle

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/mat"
)

// Linear is the model dx/dt = F x + C + w, y = H x + v.
type Linear struct {
	F, Q, H, R *mat.Dense
	C, Mean    []float64
	// Prior is the covariance at the first row. +Inf on its diagonal is diffuse.
	Prior *mat.Dense
	// Continuous makes R a density. Dense and Simulate do not heed it.
	Continuous bool
}

// Dims returns the numbers of states and of measurements.
func (l Linear) Dims() (states, measurements int) {
	measurements, states = l.H.Dims()
	return states, measurements
}

// InUnits returns the model for states and measurements multiplied by the
// given factors, and for times multiplied by clock.
func (l Linear) InUnits(states, measurements []float64, clock float64) Linear {
	each := func(m *mat.Dense, factor func(i, j int) float64) *mat.Dense {
		var scaled mat.Dense
		scaled.Apply(func(i, j int, v float64) float64 { return v * factor(i, j) }, m)
		return &scaled
	}
	noise := 1.0
	if l.Continuous {
		noise = clock
	}
	scaled := Linear{
		F:          each(l.F, func(i, j int) float64 { return states[i] / states[j] / clock }),
		Q:          each(l.Q, func(i, j int) float64 { return states[i] * states[j] / clock }),
		H:          each(l.H, func(i, j int) float64 { return measurements[i] / states[j] }),
		R:          each(l.R, func(i, j int) float64 { return measurements[i] * measurements[j] * noise }),
		Prior:      each(l.Prior, func(i, j int) float64 { return states[i] * states[j] }),
		Continuous: l.Continuous,
	}
	for i, unit := range states {
		scaled.C, scaled.Mean = append(scaled.C, l.C[i]*unit/clock), append(scaled.Mean, l.Mean[i]*unit)
	}
	return scaled
}

// TOML returns the model's file, with states x0, x1, ... and measurements y0, y1, ...
func (l Linear) TOML() string {
	n, m := l.Dims()
	var file strings.Builder
	names := make([]string, n)
	for i := range names {
		names[i] = fmt.Sprintf(`"x%d"`, i)
	}
	fmt.Fprintf(&file, "states = [%s]\n", strings.Join(names, ", "))
	if l.Continuous {
		file.WriteString("observation = \"continuous\"\n")
	}
	file.WriteString("[drift]\n")
	for i := range n {
		fmt.Fprintf(&file, "x%d = %q\n", i, affine(l.F.RawRowView(i), l.C[i]))
	}
	file.WriteString("[measurements]\n")
	for i := range m {
		fmt.Fprintf(&file, "y%d = %q\n", i, affine(l.H.RawRowView(i), 0))
	}
	file.WriteString("[prior.mean]\n")
	for i, v := range l.Mean {
		fmt.Fprintf(&file, "x%d = %s\n", i, number(v))
	}
	writeCovariance(&file, "diffusion", "x", l.Q)
	writeCovariance(&file, "noise", "y", l.R)
	writeCovariance(&file, "prior.covariance", "x", l.Prior)
	return file.String()
}

func affine(row []float64, constant float64) string {
	terms := []string{number(constant)}
	for j, v := range row {
		if v != 0 {
			terms = append(terms, fmt.Sprintf("(%s)*x%d", number(v), j))
		}
	}
	return strings.Join(terms, " + ")
}

func writeCovariance(file *strings.Builder, table, prefix string, s *mat.Dense) {
	fmt.Fprintf(file, "[%s]\n", table)
	n, _ := s.Dims()
	for i := range n {
		fmt.Fprintf(file, "%s%d = %s\n", prefix, i, number(s.At(i, i)))
		for j := range i {
			if v := s.At(i, j); v != 0 {
				fmt.Fprintf(file, "\"%s%d,%s%d\" = %s\n", prefix, j, prefix, i, number(v))
			}
		}
	}
}

func number(v float64) string {
	if math.IsInf(v, 1) {
		return "inf"
	}
	return strconv.FormatFloat(v, 'e', -1, 64)
}
