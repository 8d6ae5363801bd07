package models

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/linalg"
	"github.com/bucy-go/bucy/internal/sde"
)

const (
	// A substep may err by these shares of its movement and of its noise.
	stepTolerance, noiseTolerance = 1e-5, 1e-3
	maxHalvings                   = 36
	maxSubsteps                   = 10_000_000
)

// substepper simulates a model that has no exact step.
//
// Over a substep, white noise is replaced by its projection on the first two
// Legendre polynomials, which leaves an ordinary differential equation (and is
// exact for a position driven through its velocity). If Runge-Kutta steps do
// not resolve it, the substep is halved and the noise of the halves is drawn
// given that of the whole, so the choice of steps does not bias the path.
type substepper struct {
	*simulation
	ctx context.Context
	at  sde.Point
	// taken counts the substeps of the present row.
	taken int
	// length is that of the whole step.
	length float64

	rooter            *linalg.Rooter
	q, sample, root   []float64
	least, most       []float64
	largestQ          []float64
	level, tilt       []float64
	coarse, fine      []float64
	stage, slope, sum []float64
	movement          []float64
	// halves has, for each depth, the noise of the two halves of a substep.
	halves [maxHalvings][]float64
}

func newSubstepper(ctx context.Context, s *simulation) *substepper {
	n := len(s.system.States)
	p := &substepper{simulation: s, ctx: ctx, rooter: linalg.NewRooter(n)}
	for _, vector := range []*[]float64{&p.least, &p.most, &p.largestQ, &p.level, &p.tilt, &p.coarse, &p.fine, &p.stage, &p.slope, &p.sum, &p.movement} {
		*vector = make([]float64, n)
	}
	p.q, p.sample, p.root = make([]float64, n*n), make([]float64, n*n), make([]float64, n*n)
	for depth := range p.halves {
		p.halves[depth] = make([]float64, 4*n)
	}
	return p
}

func (p *substepper) step(next []float64, from sde.Point, dt float64) error {
	copy(next, from.X)
	p.at, p.taken, p.length = sde.Point{X: p.stage, U: from.U}, 0, dt
	if !p.system.Diffusion.Time && !p.system.Diffusion.Nonlinear {
		if err := p.model.Diffusion(p.sample, from); err != nil {
			return err
		}
		if !slices.Equal(p.q, p.sample) {
			copy(p.q, p.sample)
			p.rooter.Root(p.root, p.q)
		}
	}
	// Two substeps at least, for states that are several integrals from the noise.
	for i := range p.halves[0] {
		p.halves[0][i] = p.random.NormFloat64()
	}
	return p.crossHalves(next, from.T, dt, 0)
}

func (p *substepper) crossHalves(x []float64, t, h float64, depth int) error {
	noise := p.halves[depth]
	if err := p.cross(x, t, h/2, noise[:2*len(x)], depth+1); err != nil {
		return err
	}
	return p.cross(x, t+h/2, h/2, noise[2*len(x):], depth+1)
}

// cross moves x over a substep whose noise has the given pairs of coefficients.
func (p *substepper) cross(x []float64, t, h float64, noise []float64, depth int) error {
	if p.taken++; p.taken%checkEvery == 0 && p.ctx.Err() != nil {
		return p.ctx.Err()
	}
	if p.taken > maxSubsteps {
		return &core.NumericalError{Row: -1, Reason: fmt.Sprintf(
			"at t = %v the simulation needs more than %d substeps between two rows: the model is too stiff, or the rows too far apart", t, maxSubsteps)}
	}
	resolved, err := p.attempt(x, t, h, noise)
	if err == nil && resolved || depth == maxHalvings {
		if err == nil && p.system.Diffusion.Nonlinear {
			p.stopAtEdge(x)
		}
		copy(x, p.fine)
		return err
	}
	// The coefficients of the halves are a rotation of the whole's and two new ones.
	left, right := p.halves[depth][:len(noise)], p.halves[depth][len(noise):]
	for j := 0; j < len(noise); j += 2 {
		even, odd := p.random.NormFloat64(), p.random.NormFloat64()
		rise, tilt := (sqrt3*noise[j+1]+odd)/2, (noise[j+1]-sqrt3*odd)/2
		left[j], right[j] = (noise[j]-rise)/math.Sqrt2, (noise[j]+rise)/math.Sqrt2
		left[j+1], right[j+1] = (tilt-even)/math.Sqrt2, (tilt+even)/math.Sqrt2
	}
	return p.crossHalves(x, t, h, depth)
}

const sqrt3 = 1.7320508075688772

// attempt leaves the substep's end in p.fine.
func (p *substepper) attempt(x []float64, t, h float64, noise []float64) (resolved bool, err error) {
	resolved = true
	if p.system.Diffusion.Nonlinear {
		if resolved, err = p.freezeDiffusion(x, t, h); err != nil {
			return false, err
		}
	} else if p.system.Diffusion.Time {
		if resolved, err = p.averageDiffusion(t, h); err != nil {
			return false, err
		}
	}
	n, scale := len(x), 1/math.Sqrt(h)
	for i := range x {
		level, tilt := 0.0, 0.0
		for j, v := range p.root[i*n : (i+1)*n] {
			level, tilt = level+v*noise[2*j], tilt+v*noise[2*j+1]
		}
		p.level[i], p.tilt[i] = level*scale, sqrt3*tilt*scale
	}
	copy(p.coarse, x)
	copy(p.fine, x)
	if err := p.rungeKutta(p.coarse, t, h, -1, 1); err != nil {
		return false, err
	}
	clear(p.movement)
	for half := range 2 {
		if err := p.rungeKutta(p.fine, t+float64(half)*h/2, h/2, float64(half-1), float64(half)); err != nil {
			return false, err
		}
	}
	for i, v := range p.fine {
		allowed := stepTolerance*p.movement[i] + noiseTolerance*math.Sqrt(h*p.q[i*n+i]) + 0x1p-48*math.Abs(v)
		resolved = resolved && math.Abs(v-p.coarse[i]) <= allowed
	}
	return resolved, nil
}

// rungeKutta takes a classical step, over which the second Legendre polynomial
// goes from first to last.
func (p *substepper) rungeKutta(x []float64, t, h, first, last float64) error {
	nodes, weights := [5]float64{0, 0.5, 0.5, 1}, [4]float64{1.0 / 6, 1.0 / 3, 1.0 / 3, 1.0 / 6}
	copy(p.stage, x)
	clear(p.sum)
	for k, weight := range weights {
		p.at.T = t + nodes[k]*h
		if err := p.model.Drift(p.slope, nil, p.at); err != nil {
			return err
		}
		lean, share, ahead := first+nodes[k]*(last-first), weight*h, nodes[k+1]*h
		for i, f := range p.slope {
			slope := f + p.level[i] + lean*p.tilt[i]
			p.sum[i] += share * slope
			p.movement[i] += share * math.Abs(slope)
			p.stage[i] = x[i] + ahead*slope
		}
	}
	for i, move := range p.sum {
		x[i] += move
	}
	return nil
}

// averageDiffusion roots the mean of Q over a substep, and reports whether Q
// changes little in it.
func (p *substepper) averageDiffusion(t, h float64) (steady bool, err error) {
	const reach, allowed = 0.3872983346207417, 0.05
	n := len(p.least)
	clear(p.q)
	for k, weight := range [3]float64{5.0 / 18, 8.0 / 18, 5.0 / 18} {
		p.at.T = t + h*(0.5+reach*float64(k-1))
		if err := p.model.Diffusion(p.sample, p.at); err != nil {
			return false, err
		}
		for j, v := range p.sample {
			p.q[j] += weight * v
		}
		for i := range n {
			v := p.sample[i*n+i]
			if k == 0 {
				p.least[i], p.most[i] = v, v
			}
			p.least[i], p.most[i] = min(p.least[i], v), max(p.most[i], v)
		}
	}
	p.rooter.Root(p.root, p.q)
	steady = true
	for i, most := range p.most {
		p.largestQ[i] = max(p.largestQ[i], most)
		steady = steady && most-p.least[i] <= allowed*p.largestQ[i]
	}
	return steady, nil
}

// freezeDiffusion roots Q at the start of a substep, as Itô's integral does. It reports whether Q would change
// little over a usual move, and does not look at the noise that was drawn, which would bias the path.
func (p *substepper) freezeDiffusion(x []float64, t, h float64) (steady bool, err error) {
	// A change of a tenth leaves some thousandths in the variance. Near a zero of Q no share would do, so there is a floor.
	const allowed, floor = 0.1, 1e-3
	n := len(x)
	copy(p.stage, x)
	p.at.T = t
	if err := cmp.Or(p.model.Diffusion(p.q, p.at), p.model.Drift(p.slope, nil, p.at)); err != nil {
		return false, err
	}
	rank, _ := p.rooter.Root(p.root, p.q)
	steady = true
	for probe := 0; probe <= rank; probe++ { // along each noise, and last the drift alone
		for i := range x {
			if p.stage[i] = x[i] + h*p.slope[i]; probe < rank {
				p.stage[i] += math.Sqrt(h) * p.root[i*n+probe]
			}
		}
		p.at.T = t + h
		_ = p.model.Diffusion(p.sample, p.at) // a probe may leave the domain, and NaN is not steady
		for i := range x {
			own := p.q[i*n+i]
			p.largestQ[i] = max(p.largestQ[i], own)
			steady = steady && (math.Abs(p.sample[i*n+i]-own) <= allowed*(own+floor*p.largestQ[i]) || p.largestQ[i] == 0 && h < floor*p.length)
		}
	}
	return steady, nil
}

// stopAtEdge shortens a substep that carries a state to where it has no noise. Noise that fades on the way there cannot take it further.
func (p *substepper) stopAtEdge(from []float64) {
	const halvings = 60 // which leave nothing of the move
	n := len(from)
	beyond := func(share float64) (past bool) {
		for i, x := range from {
			p.stage[i] = x + share*(p.fine[i]-x)
		}
		_ = p.model.Diffusion(p.sample, p.at) // what is not defined is past the edge too
		for i := range from {
			past = past || p.q[i*n+i] > 0 && !(p.sample[i*n+i] > 0)
		}
		return past
	}
	if !beyond(1) {
		return
	}
	share := 0.0
	for k := range halvings {
		if further := share + math.Ldexp(0.5, -k); !beyond(further) {
			share = further
		}
	}
	beyond(share)
	copy(p.fine, p.stage)
}
