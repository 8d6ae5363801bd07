// Package core holds bucy's series, estimates and errors, and the mathematics
// of Razavi, García-Fernández and Särkkä, "Temporal parallelisation of
// continuous-time maximum-a-posteriori trajectory estimation", on gonum. It is
// plain and slow, and is the reference for the generated kernels.
//
// # Physical time
//
// The paper reverses time to reach a control problem. Its equations hold
// unchanged for the model itself,
//
//	dx/dt = F x + c + w,    w white with density Q,
//	y     = H x + r + v,
//
// and this package uses them so. Neither Q nor the prior covariance is
// inverted, so both may be singular.
//
// # Elements
//
// An [Element] describes an interval of time. Elements form a monoid:
// [Element.Combine] is associative, does not commute, and has [Identity] as its
// unit. The prefixes of a sequence of elements give the filter and the suffixes
// the backward filter, which is what lets a scan compute both.
//
// # Problems
//
// A [Problem] is a prior, a chain of steps, and measurements at the nodes
// between the steps. Its methods are the sequential filter and smoothers. In
// their errors, Row is the index of a node.
//
// The filter works on square roots. Matrices are factorised in pairs of floats,
// and a step under continuous observation is computed in them.
//
// No threshold is absolute, so results do not depend on units.
package core
