package track

import (
	"cmp"
	"context"
	"errors"
	"math"
	"runtime"
	"sync/atomic"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/internal/parallel"
	"github.com/bucy-go/bucy/models"
	"github.com/bucy-go/bucy/smoothers"
)

const (
	// fewestToFit is the number of distinct fixes that a track needs for a fit of its own.
	fewestToFit = 10
	// A long track is fitted on so many windows, spread evenly along it.
	fitWindows, windowFixes = 24, 200
)

// usualNoise is that of a handheld receiver in a car.
var usualNoise = Noise{Scatter: 5, Agility: 1, Memory: 1e6}

// fitNoise sets the noise of every channel.
func fitNoise(ctx context.Context, model *models.Model, channels []*channel) (err error) {
	// These jobs are too small to be worth a device.
	s, err := smoothers.New(model, &smoothers.Options{Device: "go"})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, s.Close()) }()
	var next atomic.Int64
	var workers parallel.Group
	errs := make([]error, runtime.GOMAXPROCS(0))
	for w := range errs {
		workers.Go(func() {
			for i := int(next.Add(1)) - 1; i < len(channels) && errs[w] == nil; i = int(next.Add(1)) - 1 {
				errs[w] = unlessOfOneTrack(channels[i].fit(ctx, s))
			}
		})
	}
	workers.Wait()
	for _, err := range errs {
		if err != nil {
			return err
		}
	}
	lendNoise(channels, 1)
	lendNoise(channels, 2)
	return nil
}

// unlessOfOneTrack drops an error that need not stop the other tracks. The
// track goes on with the noise it has or borrows, and the final smoothing
// reports it by name if that fails too.
func unlessOfOneTrack(err error) error {
	_, numerical := errors.AsType[*core.NumericalError](err)
	_, data := errors.AsType[*core.DataError](err)
	if numerical || data || errors.Is(err, smoothers.ErrSomeSeries) {
		return nil
	}
	return err
}

// lendNoise gives the channels that have no fit the median scatter of those that have, and
// the greatest agility, which smooths the least. A few fixes show no forgetting but in a pause.
func lendNoise(channels []*channel, axes int) {
	lent := usualNoise
	var scatters []float64
	agility := 0.0
	for _, c := range channels {
		if c.axes() == axes && c.noise.Fitted {
			scatters, agility = append(scatters, c.noise.Scatter), max(agility, c.noise.Agility)
		}
	}
	if scatters != nil {
		lent.Scatter, lent.Agility = median(scatters), agility
	}
	for _, c := range channels {
		if c.axes() == axes && !c.noise.Fitted {
			c.noise = lent
			c.noise.Scatter = cmp.Or(c.stated, lent.Scatter)
		}
	}
}

// fit finds the noise of greatest likelihood. It leaves a channel unfitted if
// its fixes are too few.
func (c *channel) fit(ctx context.Context, s *smoothers.Smoother) error {
	var fresh []int
	for i, f := range c.fixes {
		if !f.repeat {
			fresh = append(fresh, i)
		}
	}
	if len(fresh) < fewestToFit {
		return nil
	}
	start, ok := c.roughNoise()
	if !ok {
		return nil
	}
	best, err := c.maximise(ctx, s, fresh, start)
	if err != nil {
		return err
	}
	// A track that mostly rests is likeliest with its one outing put down to
	// scatter, which its usual step refutes. Manoeuvres must then be found first.
	const refuted = 4
	if c.noise.Scatter > refuted*start.Scatter {
		c.noise = start
		if err := c.findManoeuvres(ctx, s); err != nil {
			return err
		}
		if best, err = c.maximise(ctx, s, fresh, start); err != nil {
			return err
		}
	}
	if err := c.raiseScatter(ctx, s, fresh, best); err != nil {
		return err
	}
	return c.findManoeuvres(ctx, s)
}

// maximise sets the noise to that of greatest likelihood, whose logarithm it returns.
func (c *channel) maximise(ctx context.Context, s *smoothers.Smoother, fresh []int, start Noise) (float64, error) {
	fit, err := s.Fit(ctx, c.sample(fresh, start), []string{"q", "r", "haste", "w"})
	// The best levels found are near enough, converged or not.
	if err != nil && !errors.Is(err, core.ErrNotConverged) {
		return 0, err
	}
	c.noise = Noise{Agility: start.Agility * math.Exp(fit.Values[0]/2), Scatter: start.Scatter * math.Exp(fit.Values[1]/2), Memory: start.Memory / math.Exp(fit.Values[2]), Wander: start.Wander * math.Exp(fit.Values[3]/2), Fitted: true}
	return fit.LogLikelihood, nil
}

// roughNoise gives scatter, wander and agility equal shares of the usual surprise.
func (c *channel) roughNoise() (Noise, bool) {
	s := newScreen(c.fixes)
	scatter := s.usualSize / 2
	return Noise{Scatter: scatter, Agility: scatter / math.Pow(s.usualStep, 1.5), Memory: 10 * s.usualStep, Wander: scatter / math.Sqrt(s.usualStep)}, scatter > 0 && s.usualStep > 0
}

// raiseScatter guards against false precision. Where fixes are far apart their
// scatter is lost in the manoeuvres, and its best fit is often zero; so it is
// raised towards the usual for as long as the likelihood hardly falls.
func (c *channel) raiseScatter(ctx context.Context, s *smoothers.Smoother, fresh []int, best float64) error {
	const tolerableFall, mostHalvings = 2, 10
	var estimate core.BatchEstimate
	trial := c.noise
	for halvings := range mostHalvings {
		if trial.Scatter = math.Ldexp(usualNoise.Scatter, -halvings); trial.Scatter < 2*c.noise.Scatter {
			break
		}
		if err := s.FilterBatch(ctx, &estimate, c.sample(fresh, trial)); err != nil {
			return err
		}
		if estimate.Estimate.LogLikelihood > best-tolerableFall {
			c.noise = trial
			break
		}
	}
	return nil
}

// sample returns a series for each axis and each window of the given fixes.
func (c *channel) sample(fresh []int, noise Noise) core.Batch {
	windows := [][]int{fresh}
	if len(fresh) > fitWindows*windowFixes {
		windows = make([][]int, fitWindows)
		for w := range windows {
			windows[w] = fresh[w*(len(fresh)-windowFixes)/(fitWindows-1):][:windowFixes]
		}
	}
	var batch core.Batch
	for _, window := range windows {
		c.addFixes(&batch, window, noise)
	}
	return batch
}
