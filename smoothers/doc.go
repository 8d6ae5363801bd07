// Package smoothers estimates the path of a stochastic differential equation
// from measurements of it.
//
// A Smoother is made for one model, and is safe for concurrent use. Every
// result has passed the kernels' own checks. One that fails them is computed
// again in safer arithmetic, which the summary reports, and if none holds the error
// is a *core.NumericalError. Bad input is a *core.DataError, *core.ModelError
// or *core.OptionError. A series is only read, and nothing keeps it.
package smoothers
