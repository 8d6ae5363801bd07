package conformance

// LikelihoodTolerance returns the error allowed in a log-likelihood, for a
// precision as in smoothers.Options. It is absolute: a change of units adds a
// constant to a log-likelihood, so its size says nothing, and only differences
// are ever used.
//
// An error e can move a fitted parameter by sqrt(2e) standard errors. In float64
// that is 0.014. In float32 it is 0.3, and a likelihood ratio is good to 5%.
func LikelihoodTolerance(precision int) float64 {
	if precision == 32 {
		return 0.05
	}
	return 1e-4
}
