package gen

import (
	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/plan"
)

// OpenCL lets pow be out by 16 units in the last place, and always to the same side. Every
// engine runs the same checks, so they all allow for the worst that a device may do.

// roughness returns how many roundings the least accurate function of the state in some tables is worth.
func (p *part) roughness(tables ...plan.Table) float64 {
	if p.plan.Bits == 64 { // where pairs would be no better, and the limits on a mean leave at most 0.003 deviations
		return 1
	}
	worst := 1.0
	for _, t := range tables {
		for _, n := range expr.Find(t.Entries, expr.State, func(*expr.Node) bool { return true }) {
			worst = max(worst, 2*n.Op.PermittedError(p.plan.Bits)) // a rounding is half a unit
		}
	}
	return worst
}

// checkPredicted doubts a measurement whose functions could bias it by more than is now known of what it sees.
// That matters where the state is small and the function is not, as in exp(x) near 0.
func (p *part) checkPredicted(m measurement, used, variance *expr.Node) {
	const mostRows = 1e4 // that are taken to average, or a state that is known exactly could never pass
	if roughness := p.roughness(p.Measure); roughness > 1 {
		known := variance.Max(m.variance.Scale(1 / mostRows))
		p.require(used.Not().Or(p.resolves(known, m.size.Scale(roughness/2)))) // the size is that of two such numbers
	}
}
