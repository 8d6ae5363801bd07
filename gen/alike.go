package gen

import "slices"

// Covariances and gains do not depend on the measured values. So a part with a lead takes
// that one's matrices for its own, and all that follows from them alone is computed once.
// Both are written by the same code, the lead first, so their calls of common correspond in turn.

// common returns a matrix that is the same for a part and its lead.
func (p *part) common(own matrix) matrix {
	if p.Lead == nil || p.Looped { // whose matrices are views that later stores change
		p.offered = append(p.offered, own)
		return own
	}
	lead := p.parts[slices.Index(p.plan.Parts, p.Lead)]
	p.taken++
	return lead.offered[p.taken-1]
}

// commonSpread is common for all of an element that does not depend on the data.
func (p *part) commonSpread(e element) element {
	e.A.matrix, e.C, e.J = p.common(e.A.matrix), p.common(e.C), p.common(e.J)
	return e
}
