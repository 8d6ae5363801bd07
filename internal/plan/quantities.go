package plan

// Quantity is a table of numbers that the host computes.
type Quantity int

// The quantities. Those before Measure belong to a step, and the rest to a node.
const (
	Drift Quantity = iota // f, or c in a linear model
	F
	Q
	G    // H' R^-1 H
	Gain // H' R^-1
	Info // H' R^-1 (y - r)
	// What rounding left out of those three.
	GLow
	GainLow
	InfoLow
	Divergence
	Gradient
	StepHoisted
	Measure // h, or r in a linear model
	H
	R
	NodeHoisted
	// Shot comes from another kernel, for each node.
	Shot
	PriorMean
	PriorCovariance
	Penalty
	Floor   // the information about each unknown that rounding alone could give
	Memory  // for each state, a time after which its part has forgotten all forcing
	Recall  // of each part: how long its filter remembers continuous observations
	Blend   // the factor on a proposed change to the path
	Caution // that of the stand-ins
	Rates   // of each part: its time scale and longest short step
	Terms   // of the Taylor series
	TermsLow
	quantities
)

// Numbers holds each quantity, row-major over all states and measurements.
type Numbers [quantities][]float64

// Source is an entry of a quantity.
type Source struct {
	Quantity Quantity
	Index    int
}
