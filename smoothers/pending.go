package smoothers

import (
	"context"
	"errors"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/models"
)

var errPending = errors.New("the engine is not written yet")

// Smoother estimates the states of one model. It is safe for concurrent use.
type Smoother struct{}

// New returns a smoother for the model. Nil options mean the defaults.
func New(model *models.Model, options *Options) (*Smoother, error) { return nil, errPending }

// WithModel returns a smoother for another model that shares the options, the
// device and the compiled kernels of s. Each of the two must be closed.
func (s *Smoother) WithModel(model *models.Model) (*Smoother, error) { return nil, errPending }

// Close frees the device's resources.
func (s *Smoother) Close() error { return errPending }

// Smooth estimates each row from all rows. With ErrNotConverged it also returns the last iterate.
func (s *Smoother) Smooth(ctx context.Context, series core.Series) (*core.Estimate, error) {
	return nil, errPending
}

// SmoothTo is Smooth into dst, whose memory it reuses.
func (s *Smoother) SmoothTo(ctx context.Context, dst *core.Estimate, series core.Series) error {
	return errPending
}

// Filter estimates each row from the rows up to it.
func (s *Smoother) Filter(ctx context.Context, series core.Series) (*core.Estimate, error) {
	return nil, errPending
}

// FilterTo is Filter into dst, whose memory it reuses.
func (s *Smoother) FilterTo(ctx context.Context, dst *core.Estimate, series core.Series) error {
	return errPending
}

// SmoothBatch smooths many series in one scan. If some fail, the error wraps ErrSomeSeries and dst holds the others.
func (s *Smoother) SmoothBatch(ctx context.Context, dst *core.BatchEstimate, batch core.Batch) error {
	return errPending
}

// FilterBatch is to Filter as SmoothBatch is to Smooth.
func (s *Smoother) FilterBatch(ctx context.Context, dst *core.BatchEstimate, batch core.Batch) error {
	return errPending
}

// ErrSomeSeries says that the Errors of a BatchEstimate are not all nil.
var ErrSomeSeries = errors.New("some series failed")

// State is where a filter stopped.
type State struct{}

// MarshalBinary encodes the state with a format version.
func (s *State) MarshalBinary() ([]byte, error) { return nil, errPending }

// UnmarshalBinary decodes a state.
func (s *State) UnmarshalBinary(data []byte) error { return errPending }

// Resume filters the rows that follow those behind from (nil: the prior) and returns the state after them.
// dst.LogLikelihood is that of the new rows given the old. The series' Origin may differ from call to call.
func (s *Smoother) Resume(ctx context.Context, dst *core.Estimate, from *State, series core.Series) (*State, error) {
	return nil, errPending
}

// Digest summarises consecutive rows of a linear model's series.
type Digest struct{}

// MarshalBinary encodes the digest with a format version.
func (d *Digest) MarshalBinary() ([]byte, error) { return nil, errPending }

// UnmarshalBinary decodes a digest.
func (d *Digest) UnmarshalBinary(data []byte) error { return errPending }

// Summarise returns the digest of a chunk.
func (s *Smoother) Summarise(ctx context.Context, chunk core.Series) (*Digest, error) {
	return nil, errPending
}

// Combine returns the digest of the rows of first followed by those of second. Either may be nil.
func (s *Smoother) Combine(ctx context.Context, first, second *Digest) (*Digest, error) {
	return nil, errPending
}

// Finish smooths a chunk given the digests of all rows before and after it (nil: none).
// The chunks' log-likelihoods add up to that of the series.
func (s *Smoother) Finish(ctx context.Context, dst *core.Estimate, before *Digest, chunk core.Series, after *Digest) error {
	return errPending
}

// Sample draws whole paths from the posterior, each flat and row-major like Estimate.Means.
func (s *Smoother) Sample(ctx context.Context, series core.Series, count int, seed uint64) ([][]float64, error) {
	return nil, errPending
}

// Generate writes Go source for package pkg that registers the model's compiled kernels on import.
func Generate(model *models.Model, pkg, name string) ([]byte, error) { return nil, errPending }
