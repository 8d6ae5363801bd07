package sde

import (
	"fmt"
	"math"
	"slices"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/family"
)

// Density is the noise of a measurement, unless that is normal with a variance that is free of the state.
type Density struct {
	Measurement int
	Family      family.Family
	Angle       bool
	// Terms has its arguments, of which the centre is the measurement's expression.
	Terms    [family.Keys]Term
	StandIns []StandIn
}

// StandIn is a family's, with the slopes of its predictor in the states.
type StandIn struct {
	family.StandIn
	Slopes []*expr.Node
	// program gives the cost, the pull, the bend and the slopes.
	program *expr.Program
}

// Densities returns the model's, in the order of their measurements.
func (s *System) Densities() []Density {
	if s.Equations == nil {
		return nil
	}
	return s.Equations.Densities
}

// DensitiesVary reports whether what Given returns can change from row to row.
func (s *System) DensitiesVary() bool {
	return slices.ContainsFunc(s.Densities(), func(d Density) bool {
		kinds := uses(nodes(d.Terms[family.Centre+1:]))
		return kinds.Has(expr.Input) || kinds.Has(expr.Time)
	})
}

// HeavyTailed reports whether a measurement's cost can have several minima for that reason.
func (s *System) HeavyTailed() bool {
	return slices.ContainsFunc(s.Densities(), func(d Density) bool { return d.Family == family.Student{} })
}

func (e *Equations) deriveStandIns(jacobian func([]*expr.Node) []*expr.Node) {
	if e.symbolic != nil { // they are those of the equations that these were copied from
		return
	}
	var all []*StandIn
	var predictors []*expr.Node
	n := len(e.Drift)
	for k := range e.Densities {
		d := &e.Densities[k]
		for _, s := range family.StandIns(d.Family, family.Formulas(nodes(d.Terms[:])), n, d.Angle) {
			d.StandIns, predictors = append(d.StandIns, StandIn{StandIn: s}), append(predictors, s.Predictor)
		}
		for i := range d.StandIns {
			all = append(all, &d.StandIns[i])
		}
	}
	slopes := jacobian(predictors)
	for k := 0; k < len(all) && !slices.Contains(slopes[k*n:][:n], nil); k++ {
		s := all[k]
		s.Slopes = slopes[k*n:][:n]
		s.program = expr.Compile(append([]*expr.Node{s.Cost, s.Pull, s.Bend}, s.Slopes...))
	}
}

// compileArguments returns the program for all of them, and one that has 1 for the centre and for whatever else needs the state.
func (e *Equations) compileArguments() (whole, given *expr.Program) {
	var all, stateless []*expr.Node
	for _, d := range e.Densities {
		for key, n := range nodes(d.Terms[:]) {
			if all = append(all, n); key == family.Centre || n.Uses.Has(expr.State) {
				n = e.graph().Const(1)
			}
			stateless = append(stateless, n)
		}
	}
	return expr.Compile(all), expr.Compile(stateless)
}

// checkDensities refuses arguments that are wrong whatever the row.
func (s *System) checkDensities() error {
	unknown := Point{U: slices.Repeat([]float64{math.NaN()}, len(s.Inputs)), T: math.NaN()}
	for k, arguments := range s.NewDensityEvaluator().Given(unknown) {
		d := &s.Densities()[k]
		if key, reason := d.fault(arguments, func(key int) bool { return isConstant(d.Terms[key].Node) }); key >= 0 {
			return s.Equations.fault(d.Terms[key], reason)
		}
	}
	return nil
}

// fault returns the first argument that is outside its range, or is NaN though known, and why. Otherwise the key is -1.
func (d *Density) fault(a family.Numbers, known func(key int) bool) (key int, reason string) {
	for key, value := range a {
		if math.IsNaN(value) && known(key) {
			return key, describe(d.Terms[key], value)
		}
	}
	if key, reason = family.Fault(d.Family, a); key >= 0 {
		reason = describe(d.Terms[key], a[key]) + ": " + reason
	}
	return key, reason
}

// DensityEvaluator computes the arguments of a system's densities, for one goroutine. Its results are valid until its next call.
type DensityEvaluator struct {
	system       *System
	whole, given *expr.Machine
	flat         []float64
	numbers      []family.Numbers
	standIns     map[*StandIn]*expr.Machine
}

// NewDensityEvaluator returns one.
func (s *System) NewDensityEvaluator() *DensityEvaluator {
	count := len(s.Densities())
	if count == 0 {
		return &DensityEvaluator{system: s}
	}
	p := &s.Equations.programs
	return &DensityEvaluator{
		system: s, whole: p.arguments.NewMachine(), given: p.given.NewMachine(),
		flat: make([]float64, count*family.Keys), numbers: make([]family.Numbers, count), standIns: map[*StandIn]*expr.Machine{},
	}
}

// At returns the arguments of each density.
func (v *DensityEvaluator) At(at Point) []family.Numbers { return v.run(v.whole, &at) }

// Given is At with 1 for the centre, and for a variance that needs the state.
func (v *DensityEvaluator) Given(at Point) []family.Numbers { return v.run(v.given, &at) }

func (v *DensityEvaluator) run(machine *expr.Machine, at *Point) []family.Numbers {
	if machine != nil {
		machine.Eval(v.flat, at.X, at.U, v.system.Values, at.T)
	}
	for k := range v.numbers {
		v.numbers[k] = family.Numbers(v.flat[k*family.Keys:])
	}
	return v.numbers
}

// Impossible returns the first of some rows whose values cannot have been measured whatever the state, or nil.
func (v *DensityEvaluator) Impossible(rows core.Series) *core.DataError {
	s := v.system
	densities, m, width, varies := s.Densities(), len(s.Measurements), len(s.Inputs), s.DensitiesVary()
	for row := 0; row < rows.Rows() && len(densities) > 0; row++ {
		at := Point{U: rows.Inputs[row*width:][:width], T: rows.Origin + rows.Times[row]}
		if row == 0 || varies {
			v.Given(at)
		}
		for k := range densities {
			d := &densities[k]
			y := rows.Values[row*m+d.Measurement]
			if math.IsNaN(y) {
				continue
			} else if varies {
				if column, reason := v.wrongArgument(d, v.numbers[k], at.U); reason != "" {
					return &core.DataError{Row: row, Column: column, Reason: reason}
				}
			}
			if reason := d.Family.Impossible(y, v.numbers[k]); reason != "" {
				return &core.DataError{Row: row, Column: s.Measurements[d.Measurement], Reason: reason}
			}
		}
	}
	return nil
}

func (v *DensityEvaluator) wrongArgument(d *Density, a family.Numbers, inputs []float64) (column, reason string) {
	key, reason := d.fault(a, func(int) bool { return true })
	if key < 0 {
		return "", ""
	}
	for _, i := range expr.Symbols(expr.Input, d.Terms[key].Node) {
		if math.IsNaN(inputs[i]) {
			return v.system.Inputs[i], "the input is missing, and the model needs it here"
		}
	}
	return v.system.Measurements[d.Measurement], "in this row, " + v.system.Equations.fault(d.Terms[key], reason).Error()
}

// Outside explains a state at which a density is not defined, or rules out its value. Values has a row's, or is nil if none is drawn yet.
func (v *DensityEvaluator) Outside(at Point, values []float64) error {
	for k, a := range v.At(at) {
		d, y := &v.system.Densities()[k], 0.0
		if values != nil {
			y = values[d.Measurement]
		}
		key, reason := d.fault(a, func(int) bool { return true })
		switch centre := d.Terms[family.Centre]; {
		case math.IsNaN(y):
			continue
		case key < 0 && !d.Family.Allows(a[family.Centre]):
			key, reason = family.Centre, describe(centre, a[family.Centre])+", which its noise's family does not allow"
		case key < 0 && family.Counts(d.Family) && a[family.Centre] == 0 && y > 0:
			key, reason = family.Centre, fmt.Sprintf("%s, and cannot give a count of %v", describe(centre, 0), y)
		}
		if key >= 0 {
			return v.system.Equations.fault(d.Terms[key], fmt.Sprintf("at t = %v, %s", at.T, reason))
		}
	}
	return nil
}

// Parabola is a StandIn at one point.
type Parabola struct {
	Cost, Pull, Bend float64
	Slopes           []float64
}

// Parabola evaluates a stand-in for a cell.
func (v *DensityEvaluator) Parabola(s *StandIn, at Point, extras [family.Extras]float64) Parabola {
	if v.standIns[s] == nil {
		v.standIns[s] = s.program.NewMachine()
	}
	numbers := make([]float64, 3+len(at.X))
	v.standIns[s].Eval(numbers, slices.Concat(at.X, extras[:]), at.U, v.system.Values, at.T)
	return Parabola{numbers[0], numbers[1], numbers[2], numbers[3:]}
}
