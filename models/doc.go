// Package models describes what is to be estimated:
//
//	dx/dt = f(x, u, t) + w     w is white with spectral density Q(u, t)
//	y     = h(x, u, t) + v     v has covariance or spectral density R(u, t)
//
// where x is the state, u the inputs and y the measurements. A Model comes from
// a model file ([Load], [Parse]), by name ([Builtin]), from gonum matrices
// ([FromMatrices]) or from Go functions ([FromFunctions]). [Parametric] gives the
// last two parameters. A model file can also have jumps, outputs, interpolated
// inputs, and noise that is not normal or that depends on the state.
//
// Q, R and the prior covariance may be singular, except that continuous
// observation needs R positive definite. The prior holds at the first row's
// time, before that row's measurement, and a variance of +Inf there means that
// nothing is known of the state. Inputs hold from their row until the next.
//
// A Model is checked when it is made and never changes. Every fault in one is a
// *core.ModelError.
package models
