package device

import (
	"context"
	_ "embed"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"

	"github.com/bucy-go/bucy/cl"
	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/ir"
)

//go:embed probe.cl
var probeSource string

// Probe is what a device's arithmetic was found to do in one precision.
type Probe struct {
	Bits int
	// AsWritten says that it neither fuses nor reorders operations when told not to.
	AsWritten bool
	// Fuses says that fma rounds once, and Denormals that the smallest numbers are not flushed to zero.
	Fuses, Denormals bool
	// Turns, if not 0, is how often a work-item may go round its loops before they are cut short.
	Turns int
	// Errors has the worst seen of each function, in units in the last place.
	Errors map[expr.Op]float64
}

// Probed lists the functions that are tried.
var Probed = []expr.Op{
	expr.Div, expr.Sqrt, expr.Pow, expr.Exp, expr.Log, expr.Sin, expr.Cos, expr.Tan,
	expr.Asin, expr.Acos, expr.Atan, expr.Atan2, expr.Sinh, expr.Cosh, expr.Tanh, expr.Hypot,
}

// The numbers that come before the samples in each buffer, the samples, and the turns of the loop: over Mesa's limit of 65,535.
const given, found, samples, turns = 6, 5, 256, 1 << 17

// Probe runs the probe once for each driver.
func (d *Device) Probe(ctx context.Context, bits int) (Probe, error) {
	d.probing.Lock()
	if job := d.probes[bits]; job == nil || job.Failed() {
		d.probes[bits] = Start(d, func() (Probe, error) {
			if probe, known := d.probeMemo(bits).Load(); known {
				return probe, nil
			}
			return d.probe(bits)
		})
	}
	job := d.probes[bits]
	d.probing.Unlock()
	return job.Wait(ctx)
}

// ProbeAfresh replaces what the cache holds.
func (d *Device) ProbeAfresh(ctx context.Context, bits int) (Probe, error) {
	return Start(d, func() (Probe, error) { return d.probe(bits) }).Wait(ctx)
}

func (d *Device) probeMemo(bits int) Memo[Probe] {
	return NewMemo[Probe](d.Info, "probe", probeProgram(bits))
}

func (d *Device) probe(bits int) (p Probe, err error) {
	if bits == 32 {
		p, err = runProbe[float32](d, bits, 0x1p-23, 0x1p-126)
	} else {
		p, err = runProbe[float64](d, bits, 0x1p-52, 0x1p-1022)
	}
	if err == nil {
		d.probeMemo(bits).Store(p)
	}
	return p, err
}

func probeProgram(bits int) string {
	var apply strings.Builder
	for k, op := range Probed {
		call := fmt.Sprintf("%s(%s)", op, []string{"x", "x, y"}[op.Arity()-1])
		if op == expr.Div {
			call = "x / y"
		}
		fmt.Fprintf(&apply, "out[%d] = %s; ", k, call)
	}
	return fmt.Sprintf("%s\n#define GIVEN %d\n#define FOUND %d\n#define FUNCTIONS %d\n#define APPLY %s\n%s", DefineReal(bits), given, found, len(Probed), &apply, probeSource)
}

// runProbe takes the gap after 1, and the least normal number.
func runProbe[T float32 | float64](d *Device, bits int, gap, least T) (Probe, error) {
	// The square of near rounds to 1 + 2 gap, and adding large to near rounds its gap away.
	numbers := []T{1 + gap, 1 + 2*gap, least, 4, 4, 1}
	random := rand.New(rand.NewPCG(1, 1))
	for range samples { // in every function's domain
		numbers = append(numbers, T(0.01+0.98*random.Float64()), T(0.5+2*random.Float64()))
	}
	results, err := launchProbe(d, probeProgram(bits), numbers)
	if err != nil {
		return Probe{}, fmt.Errorf("probing the arithmetic: %w", err)
	}
	p := Probe{Bits: bits, AsWritten: results[0] == 0 && results[2] == 1, Fuses: results[1] == gap*gap, Denormals: results[3] == least, Errors: map[expr.Op]float64{}}
	if results[4] != turns {
		p.Turns = max(1, int(results[4]))
	}
	for i := range samples {
		x, y := float64(numbers[given+2*i]), float64(numbers[given+2*i+1])
		for k, op := range Probed {
			want := op.Eval(x, y, 0)
			if op == expr.Acos { // Go's own cancels near 1
				want = 2 * math.Atan2(math.Sqrt(1-x), math.Sqrt(1+x))
			}
			_, exponent := math.Frexp(want)
			miss := math.Abs(float64(results[found+i*len(Probed)+k])-want) / math.Ldexp(float64(gap), exponent-1)
			if !(miss < 1/float64(gap)) { // no digit is right, or it is not a number
				miss = 1 / float64(gap)
			}
			p.Errors[op] = max(p.Errors[op], miss)
		}
	}
	return p, nil
}

func launchProbe[T float32 | float64](d *Device, source string, numbers []T) (results []T, err error) {
	kernel, err := d.Build(source, "probe")
	if err != nil {
		return nil, err
	}
	results = make([]T, found+samples*len(Probed))
	const widest = 8
	in, errIn := d.NewBuffer(len(numbers) * widest)
	out, errOut := d.NewBuffer(len(results) * widest)
	defer func() { err = errors.Join(err, in.Release(), out.Release()) }()
	if err := errors.Join(errIn, errOut); err != nil {
		return nil, err
	} else if err := cl.Write(in, 0, numbers); err != nil {
		return nil, err
	} else if err := kernel.Launch(samples, 1, in, out, cl.Int(turns)); err != nil {
		return nil, err
	}
	return results, cl.Read(out, 0, results)
}

// Permitted returns the error that OpenCL allows a function, and that the kernels' checks allow for.
func (p Probe) Permitted(op expr.Op) float64 { return max(0.5, op.PermittedError(p.Bits)) }

// Sound reports whether a function keeps to that.
func (p Probe) Sound(op expr.Op) bool {
	const ofGo = 4 // the error of the float64 functions that it is held against
	if p.Bits == 64 && op.PermittedError(64) > 0 {
		return p.Errors[op] <= p.Permitted(op)+ofGo
	}
	return p.Errors[op] <= p.Permitted(op)
}

// Objection says why a program cannot be trusted here, or is nil. Scaled says that its numbers are near 1.
func (p Probe) Objection(program *ir.Program, scaled bool) error {
	switch {
	case program.Pairs && (!p.AsWritten || p.Bits == 64 && !p.Fuses):
		return errors.New("the device does not round as it is told, which pairs of floats need")
	case !p.Denormals && (p.Bits == 64 || program.Pairs && !scaled):
		return errors.New("the device flushes the smallest numbers to zero")
	}
	used := ir.Operations(program.Body)
	for _, op := range Probed {
		if used[op] > 0 && !p.Sound(op) {
			return fmt.Errorf("the device's %s is out by %.3g units in the last place, and OpenCL allows %g", op, p.Errors[op], p.Permitted(op))
		}
	}
	return nil
}
