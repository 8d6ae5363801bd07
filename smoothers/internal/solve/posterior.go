package solve

import (
	"math"
	"slices"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/smoothers/internal/chain"
	"github.com/bucy-go/bucy/smoothers/internal/engine"
	"github.com/bucy-go/bucy/smoothers/internal/nodes"
)

// Posterior is the place for a chain's results.
type Posterior struct {
	*core.BatchEstimate
	// Innovations has an entry for each series.
	Innovations []Innovations
	// Last is the filter's belief after the last row, if the chain Continues.
	Last   *chain.Belief
	starts []int
}

// Tables are the means, the deviations and the covariances, which may be empty.
type Tables [3][]float64

// NewPosterior sizes dst for a chain, reusing its memory.
func (s Solver) NewPosterior(dst *core.BatchEstimate, c *chain.Chain) *Posterior {
	p := &Posterior{BatchEstimate: dst, starts: c.Starts}
	p.reset(c, s.Covariances)
	p.Summary().Precision = s.Bits
	return p
}

func (p *Posterior) reset(c *chain.Chain, covariances bool) {
	n, rows, old := len(c.System.States), c.Rows.Rows(), p.Estimate
	p.Estimate = core.Estimate{
		States: n, Means: engine.Aligned(old.Means, rows*n), SDs: engine.Aligned(old.SDs, rows*n),
		Covariances: old.Covariances[:0], Weights: old.Weights[:0], HasLikelihood: !c.System.Continuous,
		Summary: core.Summary{Iterations: 1, Converged: true},
	}
	if covariances {
		p.Estimate.Covariances = engine.Aligned(old.Covariances, rows*n*n)
	}
	p.LogLikelihoods = slices.Grow(p.LogLikelihoods[:0], c.Count())[:c.Count()]
	p.Errors, p.Innovations = slices.Grow(p.Errors[:0], c.Count())[:c.Count()], make([]Innovations, c.Count())
	clear(p.LogLikelihoods)
	clear(p.Errors)
}

// For returns a new posterior of the same kind for another chain.
func (p *Posterior) For(c *chain.Chain) *Posterior {
	other := &Posterior{BatchEstimate: new(core.BatchEstimate), starts: c.Starts}
	other.reset(c, len(p.Estimate.Covariances) > 0)
	return other
}

// Summary returns the estimate's.
func (p *Posterior) Summary() *core.Summary { return &p.Estimate.Summary }

// Rows returns the tables from one row up to another.
func (p *Posterior) Rows(first, end int) (tables Tables) {
	e := &p.Estimate
	for i, table := range (Tables{e.Means, e.SDs, e.Covariances}) {
		width := len(table) / e.Rows()
		tables[i] = table[first*width : end*width]
	}
	return tables
}

// Series returns the tables of one series.
func (p *Posterior) Series(i int) Tables { return p.Rows(p.starts[i], p.starts[i+1]) }

// CopyFrom copies as many rows as both have.
func (t Tables) CopyFrom(other Tables) {
	for i := range t {
		copy(t[i], other[i])
	}
}

// AtNodes returns tables like the posterior's with a row for each node, in the memory of reuse where that is enough.
func (p *Posterior) AtNodes(timeline *nodes.Timeline, reuse Tables) (tables Tables) {
	for i, table := range p.Rows(0, 1) {
		tables[i] = engine.Aligned(reuse[i], len(table)*timeline.Len())
	}
	return tables
}

// tablesFor returns the posterior's own tables if the nodes are the rows.
func (p *Posterior) tablesFor(timeline *nodes.Timeline) Tables {
	if timeline.Refined() {
		return p.AtNodes(timeline, Tables{})
	}
	return p.Rows(0, p.Estimate.Rows())
}

// Fill takes the rows from tables that have one for each node.
func (p *Posterior) Fill(timeline *nodes.Timeline, tables Tables) {
	for i, table := range p.Rows(0, p.Estimate.Rows()) {
		if len(table) > 0 && &table[0] != &tables[i][0] {
			timeline.AtRows(table, tables[i])
		}
	}
}

// Where returns the series whose error, which may be nil, passes a test.
func (p *Posterior) Where(test func(error) bool) (series []int) {
	for i, err := range p.Errors {
		if test(err) {
			series = append(series, i)
		}
	}
	return series
}

// Sound returns the series with no error.
func (p *Posterior) Sound() []int { return p.Where(func(err error) bool { return err == nil }) }

// Within works on some of the series as a chain of their own, and brings their results back.
func (p *Posterior) Within(c *chain.Chain, chosen []int, work func(*chain.Chain, *Posterior) error) error {
	if len(chosen) == c.Count() {
		return work(c, p)
	} else if len(chosen) == 0 {
		return nil
	}
	part := c.Select(chosen, c.Length)
	own := p.For(part)
	if err := work(part, own); err != nil {
		return err
	}
	p.Take(chosen, own)
	return nil
}

// Take copies in the results of some of the series.
func (p *Posterior) Take(chosen []int, from *Posterior) {
	for k, i := range chosen {
		p.Series(i).CopyFrom(from.Series(k))
		p.Errors[i], p.LogLikelihoods[i], p.Innovations[i] = from.Errors[k], from.LogLikelihoods[k], from.Innovations[k]
	}
	p.Absorb(&from.Estimate, func(row int) int {
		k, _ := slices.BinarySearch(from.starts, row+1)
		return row - from.starts[k-1] + p.starts[chosen[k-1]]
	})
}

// Conclude totals the series, blanks those that failed, and returns those with an error.
func (p *Posterior) Conclude() (failed []int) {
	estimate := &p.Estimate
	estimate.LogLikelihood = 0
	for i, err := range p.Errors {
		if err != nil {
			failed = append(failed, i)
			estimate.Summary.Converged = estimate.Summary.Converged && !Usable(err)
		}
		if Usable(err) {
			estimate.LogLikelihood += p.LogLikelihoods[i]
			continue
		}
		for _, table := range p.Series(i) {
			for k := range table {
				table[k] = math.NaN()
			}
		}
	}
	if !estimate.HasLikelihood {
		estimate.LogLikelihood = 0
		clear(p.LogLikelihoods)
	}
	return failed
}

// One has work estimate the only series of a chain into dst, and returns that series' error as its own.
func (s Solver) One(dst *core.Estimate, c *chain.Chain, work func(*Posterior) error) (*Posterior, error) {
	p := s.NewPosterior(&core.BatchEstimate{Estimate: *dst}, c)
	err := work(p)
	if err == nil {
		p.Conclude()
		err = p.Errors[0]
	}
	*dst = p.Estimate
	return p, err
}
