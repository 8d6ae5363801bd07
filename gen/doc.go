// Package gen writes the kernels. It serves the module's own packages: what it
// exports takes and returns internal types, and is not for use by others.
//
// Each step of the algorithm is written once, as ordinary code on matrices of
// expressions, and so reaches every language, precision and lane count. To
// follow the paper, read element.go (the combination rule), ode.go (the forward
// and backward equations), step.go and measure.go, then reduce.go and
// expand.go. The printers hold no mathematics.
//
// Time runs forwards throughout. An element (A, b, C, eta, J) says that, given
// the state x at the start of a span, the state at its end is N(Ax + b, C), and
// that the span's data has information (eta, J) about x. A filter's state is an
// element whose A has a column for each diffuse unknown, and often none.
package gen
