package sde

import (
	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/family"
)

// Scales says of each parameter whether it acts as a variance or a standard
// deviation: it is not negative, and is a factor of a summand of some diagonal
// entry of Q, R or the prior covariance, or of a density's variance, size or degrees of freedom.
func (s *System) Scales() []bool {
	scales := make([]bool, len(s.Parameters))
	if s.Equations == nil {
		return scales
	}
	seen := map[*expr.Node]bool{}
	var visit func(n *expr.Node, summand bool)
	visit = func(n *expr.Node, summand bool) {
		if wasSummand, ok := seen[n]; !n.Uses.Has(expr.Parameter) || ok && (wasSummand || !summand) {
			return
		}
		seen[n] = summand
		switch {
		case n.Op == expr.Symbol:
			scales[n.Index] = s.Values[n.Index] >= 0
		case n.Op == expr.Add && summand, n.Op == expr.Mul, n.Op == expr.Div:
			visit(n.Args[0], n.Op == expr.Add)
			visit(n.Args[1], n.Op == expr.Add)
		case n.Op == expr.Pow, n.Op == expr.Sqrt, n.Op == expr.Abs:
			visit(n.Args[0], false)
		}
	}
	diagonal := func(terms []Term, n int) {
		for i := range n {
			visit(terms[i*n+i].Node, true)
		}
	}
	diagonal(s.Equations.Diffusion, len(s.States))
	diagonal(s.Equations.PriorCovariance, len(s.States))
	diagonal(s.Equations.Noise, len(s.Measurements))
	for _, d := range s.Densities() {
		if visit(d.Terms[family.Variance].Node, true); d.Family != (family.Binomial{}) {
			visit(d.Terms[family.Shape].Node, true)
		}
	}
	return scales
}
