package gen

import (
	"math"

	"github.com/bucy-go/bucy/gen/internal/staged"
	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/ir"
	"github.com/bucy-go/bucy/internal/plan"
)

// likelihood sums a block's innovations. It multiplies their variances and keeps
// the exponent apart, so that a block takes one logarithm and not one per row.
type likelihood struct {
	*kernel
	mantissa, exponent ir.Place
}

// openExpansion starts the report that filter and smooth share.
func (k *kernel) openExpansion() (l likelihood, closeReports func()) {
	words := []int{
		plan.Doubt, plan.Seam, plan.Contradiction, plan.LogDet, plan.Squares, plan.Count,
		plan.Worst, plan.WorstRow, plan.DiffuseLogDet, plan.Step, plan.Unsettled,
	}
	for level := range plan.MisfitLevels {
		words = append(words, plan.Beyond+level)
	}
	if k.plan.Rough { // a starting path is judged by the smoother that starts from it
		words = []int{plan.Squares, plan.Count}
	}
	for _, p := range k.parts {
		for i, state := range p.States {
			if i < p.Columns && !k.plan.Rough {
				words = append(words, k.plan.StateReport(plan.Open, state))
			}
			if i < p.Columns && !k.plan.Follows {
				words = append(words, k.plan.StateReport(plan.Shift, state))
			}
			if k.tolerance.decidesRank {
				words = append(words, k.plan.StateReport(plan.Blur, state), k.plan.StateReport(plan.Peak, state))
			}
		}
	}
	write := k.openReports(words...)
	l = likelihood{k, k.NewVariable(k.Const(1)), k.NewVariable(k.Const(0))}
	return l, func() {
		k.report(plan.LogDet, k.Apply(expr.Log, k.Load(l.mantissa)).Add(k.Load(l.exponent).Scale(math.Ln2)).Add)
		write()
	}
}

func (l likelihood) add(v innovation) {
	one := l.Const(1)
	product := l.Load(l.mantissa).Mul(v.used.Select(v.variance, one))
	l.Store(l.mantissa, l.Apply(expr.Mantissa, product))
	l.Store(l.exponent, l.Load(l.exponent).Add(l.Apply(expr.Exponent, product)))
	square := v.square()
	if v.standIn != nil {
		l.report(plan.LogDet, v.standIn.rest.Add)
	}
	l.report(plan.Squares, square.Add)
	l.report(plan.Count, func(old *expr.Node) *expr.Node { return v.counts().Select(old.Add(one), old) })
	for i, level := range plan.MisfitLevels {
		const median = 0.4549 // of the square of a standard normal number
		beyond := l.Const(median * level * level).Less(square)
		if v.standIn != nil && level < 1 { // zeros and censored values rightly fit that well
			beyond = v.counts()
		}
		l.report(plan.Beyond+i, l.flag(beyond).Add)
	}
	l.noteSize(square)
}

// noteSize keeps the largest squared innovation, and its row.
func (l likelihood) noteSize(square *expr.Node) {
	l.report(plan.Worst, func(old *expr.Node) *expr.Node {
		worse := old.Less(square)
		l.reportRowUnless(plan.WorstRow, worse.Not())
		return worse.Select(square, old)
	})
}

// filter runs the filter through a block from the scan's state at its start.
func (k *kernel) filter(writes bool) {
	l, closeReports := k.openExpansion()
	defer closeReports()
	starts, totals, held := make([]element, len(k.parts)), make([]unknowns, len(k.parts)), make([]heldElement, len(k.parts))
	for i, p := range k.parts {
		totals[i], starts[i] = p.totalUnknowns(), p.load(slot(ir.Before), p.Columns)
		held[i] = starts[i].hold(false)
	}
	k.rows(false, func() {
		for i, p := range k.parts {
			before := p.commonSpread(held[i].get())
			step := p.advance(before, totals[i].given)
			p.checkPrediction(before.C, step.next.C, step.backwards.A)
			if writes && k.plan.Predicts {
				p.writeFiltered(step.next)
			}
			e, _ := p.measure(step.next, nil, func(v innovation) {
				v.residual = v.residual.Sub(v.slope.Dot(totals[i].mean)) // the likelihood is that at the best unknowns
				l.add(v)
			})
			k.require(p.make.All(p.n, func(i ir.Index) *expr.Node { return e.C.At(i, i).Less(k.Const(math.Inf(1))) }))
			if writes && !k.plan.Predicts {
				p.writeFiltered(e)
			}
			held[i].set(e)
		}
	})
	for i, p := range k.parts {
		p.checkFilter(starts[i], p.commonSpread(held[i].get()))
	}
}

func (p *part) writeFiltered(e element) {
	m, factor := p.filtered(e)
	p.reportRowUnless(plan.Unsettled, p.active.Not().Or(m.unsettled.Not()))
	p.write(m, e.C.AddSymmetric(factor, factor.T()))
}

func (p *part) checkFilter(start, own element) {
	m, factor := p.filtered(own)
	// While the unknowns are unsettled, only what is given them can be checked.
	settled := m.unsettled.Not()
	factor = factor.Map(func(entry *expr.Node) *expr.Node { return p.when(settled, entry) })
	p.checkCorrelations(own.C.AddSymmetric(factor, factor.T()))
	if p.plan.Sequential {
		return
	}
	scanned := p.load(slot(ir.Prefix), p.Columns)
	sd := p.yardstick(m).Map(func(v *expr.Node) *expr.Node { // an undetermined state allows any difference
		return v.Less(p.Const(math.Inf(1))).Select(v, p.Const(math.Ldexp(1, 56*p.plan.Bits/32)))
	}).Computed()
	other, _ := p.filtered(scanned)
	same := p.sameMeans(m.mean, other.mean, sd, start.b).And(p.make.All(p.n, func(i ir.Index) *expr.Node {
		a, b := m.variance.Get(i), other.variance.Get(i)
		return a.Equal(b).Or(a.Sub(b).Abs().LessEq(a.Scale(p.tolerance.seam)))
	})).And(p.sameEntries(own.C, scanned.C, sd.Get, sd.Get))
	p.requireAtSeam(settled.And(same).Or(m.unsettled.And(p.sameGivenUnknowns(own, scanned, start))))
}

// sameGivenUnknowns compares two routes to a filter's state without solving for its unknowns.
func (p *part) sameGivenUnknowns(own, scanned, start element) *expr.Node {
	sd, information := own.C.Diagonal().Map((*expr.Node).Sqrt), own.J.Diagonal().Map((*expr.Node).Sqrt)
	return p.sameMeans(own.b, scanned.b, sd, start.b).And(p.sameEntries(own.C, scanned.C, sd.Get, sd.Get)).
		And(p.sameEntries(own.J, scanned.J, information.Get, information.Get))
}

// smoothed joins a filter's state, with the unknowns given, and the adjoint there.
// Size bounds the terms from which the diagonal of Lambda was summed.
func (p *part) smoothed(e element, a adjoint, size matrix) (marginals, matrix) {
	PL := e.C.Mul(a.Lambda)
	factor := e.A.SubMul(PL, e.A.matrix)
	variance := p.make.Vector(p.n, func(i ir.Index) *expr.Node { return e.C.At(i, i).Sub(PL.Row(i).Dot(e.C.Row(i))) })
	// The later data magnifies the rounding of P by about this much.
	magnified := p.Const(1).Add(e.C.Diagonal().Dot(size))
	covariance := e.C
	if p.plan.Covariances {
		covariance = e.C.AddSymmetric(PL.Map((*expr.Node).Neg), e.C).AddSymmetric(factor, factor.T())
	}
	terms := e.C.Diagonal().Times(magnified)
	if !factor.IsZero() { // the factor's rounding enters once squared and once times the factor
		sizes := rowSquares(p.make.Zero(p.n, 1), e.A.matrix).Zip(rowSquares(p.make.Zero(p.n, 1), factor),
			func(before, after *expr.Node) *expr.Node { return before.Sqrt().Mul(after.Sqrt()) })
		terms = terms.Add(sizes.Times(magnified))
	}
	return marginals{e.b.AddMul(e.C, a.lambda), rowSquares(variance, factor), terms, p.Const(0)}, covariance
}

// smoothing is one part's way through a block.
type smoothing struct {
	*part
	unknowns             unknowns
	before, start        element
	held                 heldElement
	lambda, Lambda, size staged.Cell
	// slip is that of the step after the current row.
	slip staged.Cell
	// back writes the current row, and carries the adjoint to the row before.
	back func()
}

// smooth filters through a block from the scan's state at its start, then goes
// back from the scan's adjoint at its end.
func (k *kernel) smooth() {
	l, closeReports := k.openExpansion()
	defer closeReports()
	var parts []*smoothing
	for _, p := range k.parts {
		s := &smoothing{part: p, unknowns: p.totalUnknowns(), before: p.load(slot(ir.Before), p.Columns)}
		s.start = s.unknowns.given(s.before)
		s.held = s.start.hold(false)
		parts = append(parts, s)
	}
	tape := staged.NewTape()
	k.rows(false, func() {
		for _, s := range parts {
			s.forwards(tape, l)
		}
	})
	for _, s := range parts {
		end := s.scannedAdjoint(ir.After)
		s.checkEnd(end)
		s.lambda, s.Lambda, s.size = end.lambda.Hold(false), end.Lambda.Hold(true), end.Lambda.Diagonal().Hold(false)
		if k.plan.Continuous {
			s.slip = s.make.Zero(1, 1).Hold(false)
		}
	}
	k.rows(true, func() {
		for _, s := range parts {
			s.back()
		}
	})
	for _, s := range parts {
		s.checkStart(adjoint{s.lambda.Get(), s.common(s.Lambda.Get())})
	}
}

func (p *part) scannedAdjoint(f ir.BlockField) adjoint {
	e := p.load(slot(f), p.n)
	return adjoint{e.eta, e.J}
}

func saveFilter(tape *staged.Tape, e element) func() element {
	A, b, C := tape.Save(e.A.matrix), tape.Save(e.b), tape.Save(e.C)
	return func() element { return element{A: whole(A()), b: b(), C: C()} }
}

func (s *smoothing) forwards(tape *staged.Tape, l likelihood) {
	var atStart func() element
	var noise, M func() matrix
	scores, tilts := s.plan.Sensitivities == plan.ForScore, len(s.Curved) > 0
	sensitive := scores || tilts
	if sensitive {
		atStart = saveFilter(tape, s.commonSpread(s.held.get()))
	}
	ahead := s.advance(s.commonSpread(s.held.get()), asIs)
	if sensitive {
		noise = tape.Save(ahead.noise)
	}
	if tilts {
		M = tape.Save(s.midpointInverse(s.timesLength(s.F, s.n, s.wholeStep(), s.stepLength())))
	}
	backwards, slip := ahead.backwards, tape.Save(s.make.Scalar(ahead.slip))
	phi, beta, B := tape.Save(backwards.A.matrix), tape.Save(backwards.eta), tape.Save(backwards.J)
	e, unmeasure := s.measure(ahead.next, tape, l.add)
	atEnd := saveFilter(tape, e)
	s.held.set(e)
	s.back = func() {
		a := adjoint{s.lambda.Get(), s.common(s.Lambda.Get())}
		m, covariance := s.smoothed(atEnd(), a, s.common(s.size.Get()))
		if s.plan.Continuous { // the adjoint is no better than the step that it last came through
			m.terms = m.terms.Add(atEnd().C.Diagonal().Times(s.slip.Get().Value().Scale(1 / s.tolerance.rounding)))
			s.slip.Set(slip())
		}
		if s.plan.Iterated {
			m.mean = s.move(m)
		}
		s.write(m, covariance)
		step := element{A: transition{phi(), backwards.A.lessIdentity}, eta: beta(), J: B()}
		a = unmeasure(a)
		before, size := a.through(step), a.uncancelled(step)
		if sensitive {
			step.C = noise()
		}
		if scores {
			s.writeStepSensitivities(atStart(), step, before, a)
		} else if tilts {
			s.writeWeights(atStart(), step, M(), a)
		}
		s.size.Set(size)
		s.lambda.Set(before.lambda)
		s.Lambda.Set(before.Lambda)
	}
}

// move returns the path with its change, and reports the size of the change. A
// state with no deviation is held to a sliver of its typical size.
func (p *part) move(change marginals) matrix {
	moved, penalty := p.gather(p.States, p.path).Add(change.mean), p.table(p.Penalty, p.n, 1)
	sliver := 1e4 * p.tolerance.word
	if p.plan.Shot { // the flow is only so accurate
		sliver = max(sliver, 1e-4)
	}
	p.report(plan.Step, func(old *expr.Node) *expr.Node {
		return p.make.Accumulate(p.n, old, func(i ir.Index, largest *expr.Node) *expr.Node {
			scale := change.variance.Get(i).Max(p.Const(sliver).Div(penalty.Get(i).Square()))
			return largest.Max(p.when(p.active, change.mean.Get(i).Square().Div(scale)))
		})
	})
	return moved
}

// checkEnd compares the block's own filter at its end with the scan's.
func (s *smoothing) checkEnd(end adjoint) {
	own := s.commonSpread(s.held.get())
	if s.plan.Iterated { // what the unknowns add is held as a factor, which has digits to spare for these tolerances
		s.checkCorrelations(own.C)
	} else {
		s.checkCorrelations(own.C.AddSymmetric(own.A.matrix, own.A.T()))
	}
	if s.plan.Sequential {
		return
	}
	scanned := s.unknowns.given(s.load(slot(ir.Prefix), s.Columns))
	m, _ := s.smoothed(own, end, end.Lambda.Diagonal())
	sd := s.yardstick(m)
	s.requireAtSeam(s.sameMeans(own.b, scanned.b, sd, s.start.b))
	s.requireAtSeam(s.sameEntries(own.C, scanned.C, sd.Get, sd.Get))
	s.requireAtSeam(s.sameEntries(own.A.matrix, scanned.A.matrix, sd.Get, s.unit))
}

// checkStart compares the block's own adjoint at its start with the scan's, or
// where there was no scan hands it on to the block before.
func (s *smoothing) checkStart(own adjoint) {
	s.checkUnknowns(s.unknowns, s.before, own)
	if s.plan.Sequential {
		handed := s.identity()
		handed.eta, handed.J = own.lambda, own.Lambda
		s.store(slot(ir.Suffix), handed)
		return
	}
	m, _ := s.smoothed(s.start, own, s.common(s.size.Get()))
	scanned, _ := s.smoothed(s.start, s.scannedAdjoint(ir.Suffix), s.common(s.size.Get()))
	sd := s.yardstick(m)
	squares := sd.Map((*expr.Node).Square)
	agree := s.sameMeans(m.mean, scanned.mean, sd, s.start.b).And(s.sameEntries(m.variance, scanned.variance, squares.Get, s.unit))
	s.requireAtSeam(agree.Or(s.field(ir.First).Equal(s.Const(1))))
}
