package extended

import (
	"math"
	"slices"

	"github.com/bucy-go/bucy/internal/sde"
)

// Three-point Gauss-Legendre quadrature on [0, 1].
var (
	gaussNodes   = [3]float64{0.1127016653792583, 0.5, 0.8872983346207417}
	gaussWeights = [3]float64{5.0 / 18, 8.0 / 18, 5.0 / 18}
)

// predictor moves a belief by one step of the drift and the diffusion.
type predictor struct {
	system    *sde.System
	model     sde.Evaluator
	n         int
	tolerance float64
	// transition is nil unless steps are exact.
	transition *sde.Transition

	f, jacobian, x []float64
	slope          sparse
	// jacobians holds F at the first four stages of a step.
	jacobians [4][]float64
	// start, stage and the rates have a row per state: the columns of the
	// belief's two factors, then its mean.
	start, stage []float64
	rates        [5][]float64

	rooter            *sde.Rooter
	q, sample, qRoot  []float64
	rank              int
	haveQ             bool
	noise, term, next []float64
}

func newPredictor(system *sde.System, model sde.Evaluator, tolerance float64) *predictor {
	n := len(system.States)
	p := &predictor{system: system, model: model, n: n, tolerance: tolerance, rooter: sde.NewRooter(n)}
	if system.ExactSteps() {
		p.transition = sde.NewTransition(n)
	}
	p.f, p.x = make([]float64, n), make([]float64, n)
	for _, matrix := range []*[]float64{
		&p.jacobian, &p.jacobians[0], &p.jacobians[1], &p.jacobians[2], &p.jacobians[3],
		&p.q, &p.sample, &p.qRoot, &p.noise, &p.term, &p.next,
	} {
		*matrix = make([]float64, n*n)
	}
	for _, block := range []*[]float64{&p.start, &p.stage, &p.rates[0], &p.rates[1], &p.rates[2], &p.rates[3], &p.rates[4]} {
		*block = make([]float64, n*(2*n+1))
	}
	return p
}

// pack lays b out in p.start and returns the width.
func (p *predictor) pack(b *belief) int {
	width := b.root.columns + b.diffuse.columns + 1
	for i, mean := range b.mean {
		row := p.start[i*width : (i+1)*width]
		copy(row[copy(row, b.root.row(i)):], b.diffuse.row(i))
		row[width-1] = mean
	}
	return width
}

func (p *predictor) unpack(b *belief, width int) {
	for i := range b.mean {
		row := p.stage[i*width : (i+1)*width]
		copy(b.diffuse.row(i), row[copy(b.root.row(i), row):])
		b.mean[i] = row[width-1]
	}
}

func (p *predictor) rootDiffusion(at sde.Point) error {
	if p.haveQ && !p.system.Diffusion.Varies() {
		return nil
	}
	if err := p.model.Diffusion(p.sample, at); err != nil {
		return err
	}
	if !slices.Equal(p.q, p.sample) {
		copy(p.q, p.sample)
		p.rank, _ = p.rooter.Root(p.qRoot, p.q)
	}
	p.haveQ = true
	return nil
}

// exactStep reports false if the step overflows.
func (p *predictor) exactStep(b *belief, at sde.Point, h float64) (bool, error) {
	clear(p.x)
	at.X = p.x
	if err := p.model.Drift(p.f, p.jacobian, at); err != nil {
		return false, err
	}
	if err := p.rootDiffusion(at); err != nil {
		return false, err
	}
	t := p.transition
	if !t.Set(p.jacobian, p.q, h) {
		return false, nil
	}
	width := p.pack(b)
	p.slope.set(t.A, p.n)
	p.slope.times(p.stage[:p.n*width], p.start, width, 1)
	t.Move(p.x, b.mean, p.f)
	p.unpack(b, width)
	copy(b.mean, p.x)
	b.root.appendColumns(t.Root, p.n, t.Rank)
	b.root.compress()
	return true, nil
}

// rate stores in dst the derivative of a packed belief, noise aside.
func (p *predictor) rate(dst, packed, jacobian []float64, width int, at sde.Point) error {
	for i := range p.x {
		p.x[i] = packed[(i+1)*width-1]
	}
	at.X = p.x
	if err := p.model.Drift(p.f, jacobian, at); err != nil {
		return err
	}
	p.slope.set(jacobian, p.n)
	p.slope.times(dst, packed, width, 1)
	for i, f := range p.f {
		dst[(i+1)*width-1] = f
	}
	return nil
}

func (p *predictor) eulerStep(b *belief, at sde.Point, h float64) error {
	width := p.pack(b)
	rate := p.rates[0][:p.n*width]
	if err := p.rate(rate, p.start, p.jacobian, width, at); err != nil {
		return err
	}
	if err := p.rootDiffusion(at); err != nil {
		return err
	}
	copy(p.stage, p.start[:len(rate)])
	addScaled(p.stage, h, rate)
	p.unpack(b, width)
	for k, v := range p.qRoot {
		p.noise[k] = math.Sqrt(h) * v
	}
	b.root.appendColumns(p.noise, p.n, p.rank)
	b.root.compress()
	return nil
}

// kuttaStep takes a step of Kutta's three-eighths rule, and returns its error
// over the error allowed.
func (p *predictor) kuttaStep(b *belief, at sde.Point, h float64) (strain float64, err error) {
	width := p.pack(b)
	size := p.n * width
	start, stage := p.start[:size], p.stage[:size]
	k1, k2, k3, k4 := p.rates[0][:size], p.rates[1][:size], p.rates[2][:size], p.rates[3][:size]
	copy(stage, start)
	for s, node := range [5]float64{0, 1.0 / 3, 2.0 / 3, 1, 1} {
		jacobian := p.jacobian
		if s < len(p.jacobians) {
			jacobian = p.jacobians[s]
		}
		if err := p.rate(p.rates[s][:size], stage, jacobian, width, sde.Point{U: at.U, T: at.T + node*h}); err != nil {
			return 0, err
		}
		switch s {
		case 0:
			for k, v := range start {
				stage[k] = v + h/3*k1[k]
			}
		case 1:
			for k, v := range start {
				stage[k] = v + h*(k2[k]-k1[k]*(1.0/3))
			}
		case 2:
			for k, v := range start {
				stage[k] = v + h*(k1[k]-k2[k]+k3[k])
			}
		case 3:
			for k, v := range start {
				stage[k] = v + h/8*(k1[k]+3*(k2[k]+k3[k])+k4[k])
			}
		}
	}
	p.unpack(b, width)
	if strain, err = p.addNoise(b, at, h); err != nil {
		return 0, err
	}
	return max(strain, p.kuttaStrain(b, width, h)), nil
}

// kuttaStrain measures the step against its embedded third-order one, in
// standard deviations or, where those say nothing, in shares of the movement.
func (p *predictor) kuttaStrain(b *belief, width int, h float64) float64 {
	k := &p.rates
	slip := func(first, count int) (squares float64) {
		for at := first; at < first+count; at++ {
			v := h / 24 * (3*(k[1][at]-k[2][at]-k[3][at]) + 4*k[4][at] - k[0][at])
			squares += v * v
		}
		return squares
	}
	strain := 0.0
	compare := func(squares, allowed float64) {
		if squares != 0 {
			strain = max(strain, squares/allowed)
		}
	}
	proper := width - 1 - b.diffuse.columns
	for i, mean := range b.mean {
		last, variance := (i+1)*width-1, b.root.variance(i)
		compare(slip(i*width, proper), variance)
		compare(slip(i*width+proper, b.diffuse.columns), b.diffuse.variance(i))
		movement := h * max(math.Abs(k[0][last]), math.Abs(k[1][last]), math.Abs(k[4][last]))
		allowed := min(10*math.Sqrt(variance), 100*movement) + 1e-3*movement + 0x1p-50/p.tolerance*math.Abs(mean)
		compare(slip(last, 1), allowed*allowed)
	}
	return math.Sqrt(strain) / p.tolerance
}

// addNoise adds the integral of Phi(h, s) Q Phi(h, s)' by quadrature, which
// gives it as a factor.
func (p *predictor) addNoise(b *belief, at sde.Point, h float64) (strain float64, err error) {
	for g, node := range gaussNodes {
		if err := p.rootDiffusion(sde.Point{U: at.U, T: at.T + node*h}); err != nil {
			return 0, err
		}
		if p.rank == 0 {
			continue
		}
		// Phi is the exponential of the integral of F, taken as a parabola.
		rest, square, cube := 1-node, (1-node*node)/2, (1-node*node*node)/3
		first, middle, last := rest-3*square+2*cube, 2*(square-cube), 2*cube-square
		for k, v := range p.jacobians[0] {
			p.next[k] = first*v + middle*(9*(p.jacobians[1][k]+p.jacobians[2][k])-v-p.jacobians[3][k])/8 + last*p.jacobians[3][k]
		}
		p.slope.set(p.next, p.n)
		if !p.carryNoise(math.Sqrt(gaussWeights[g]*h), h) {
			strain = 16
		}
		b.root.appendColumns(p.noise, p.rank, p.rank)
	}
	b.root.compress()
	return strain, nil
}

// carryNoise sets p.noise to scale exp(h p.slope) p.qRoot, and reports whether
// the series converged as fast as it does for a short step.
func (p *predictor) carryNoise(scale, h float64) bool {
	rank := p.rank
	noise, term, next := p.noise[:p.n*rank], p.term[:p.n*rank], p.next[:p.n*rank]
	for i := range p.n {
		for j := range rank {
			term[i*rank+j] = scale * p.qRoot[i*p.n+j]
		}
	}
	copy(noise, term)
	for order := 1; order <= p.n+5; order++ {
		p.slope.times(next, term, rank, h/float64(order))
		term, next = next, term
		addScaled(noise, 1, term)
		settled := true
		for i := 0; settled && i < len(noise); i += rank {
			change, sum := term[i:i+rank], noise[i:i+rank]
			settled = dot(change, change) <= 100*p.tolerance*p.tolerance*dot(sum, sum)
		}
		if settled {
			return true
		}
	}
	return false
}
