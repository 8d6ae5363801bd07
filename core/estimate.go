package core

import (
	"time"

	"gonum.org/v1/gonum/mat"
)

// Estimate is the distribution of the state at each row of a series. Tables
// are flat and row-major. The zero value is ready to be used as a destination.
type Estimate struct {
	// States is the number of columns of Means and SDs.
	States int
	// Means is the most probable state at each row.
	Means []float64
	// SDs holds the standard deviations. A filter gives +Inf for a diffuse
	// state that the rows so far do not determine.
	SDs []float64
	// Covariances holds a States by States matrix per row, if they were asked for.
	Covariances []float64
	// Weights holds, after robust smoothing, the weight that each measured cell
	// was given: near 1 if it was believed, near 0 if it was discounted.
	Weights []float64
	// Outputs and OutputSDs have a column for each of the model's outputs: its value at
	// the mean, and its standard deviation by linearisation. NaN marks one that is not defined.
	Outputs, OutputSDs []float64
	// Fitted, FittedSDs and NewSDs have a column for each measurement, if they were asked for: its value
	// without noise, the standard deviation of that, and that of a new reading, which continuous observation lacks.
	Fitted, FittedSDs, NewSDs []float64
	// Residuals holds, if asked for, each cell less what the rows before it predict, in standard
	// deviations. NaN marks a cell that is missing, or of which those rows determine nothing.
	Residuals []float64
	// LogLikelihood is that of the measurements, if HasLikelihood. For a
	// nonlinear model it is that of the model linearised about the result.
	LogLikelihood float64
	// HasLikelihood is false for continuous observation, and where the data
	// leave a diffuse state undetermined.
	HasLikelihood bool
	// Summary says what ran.
	Summary Summary
}

// Rows returns the number of rows.
func (e *Estimate) Rows() int {
	if e.States == 0 {
		return 0
	}
	return len(e.Means) / e.States
}

// Mean returns the state at row k. The result shares the memory of e.
func (e *Estimate) Mean(k int) []float64 { return e.Means[k*e.States : (k+1)*e.States] }

// SD returns the standard deviations at row k. The result shares the memory of e.
func (e *Estimate) SD(k int) []float64 { return e.SDs[k*e.States : (k+1)*e.States] }

// CovarianceTo stores the covariance at row k in dst, which is sized if empty.
// It returns ErrNoCovariances if they were not asked for.
func (e *Estimate) CovarianceTo(dst *mat.SymDense, k int) error {
	n := e.States
	if len(e.Covariances) == 0 {
		return ErrNoCovariances
	}
	if k < 0 || k >= e.Rows() {
		return &DataError{Row: k, Reason: "the estimate has no such row"}
	}
	if dst.IsEmpty() {
		dst.ReuseAsSym(n)
	}
	if dst.SymmetricDim() != n {
		return mat.ErrShape
	}
	dst.CopySym(mat.NewSymDense(n, e.Covariances[k*n*n:(k+1)*n*n]))
	return nil
}

// BatchEstimate is the result for a Batch.
type BatchEstimate struct {
	// Estimate has the rows of all series in the batch's order, and the sum of
	// their log-likelihoods. The rows of a series that failed are NaN.
	Estimate Estimate
	// LogLikelihoods has an entry per series.
	LogLikelihoods []float64
	// Errors has an entry per series, nil if all went well. Rows in an error
	// count from the start of that series. A series whose error is
	// ErrNotConverged keeps its last iterate.
	Errors []error
}

// Summary reports what ran, which after a retry is not what was asked for.
type Summary struct {
	// Device is "go", "reference", or an OpenCL platform and device.
	Device string
	// Precision is the size in bits of the floating-point numbers used.
	Precision int
	// Extended is true if each number was carried as a pair of them, which
	// doubles the digits.
	Extended bool
	// Compiled is true if the Go engine ran machine code or generated Go, and not its interpreter.
	Compiled bool
	// Method is "filter", "extended-filter", "rts", "two-filter" or "grid".
	Method string
	// Objective is what a smoothed path minimises: "map", "marginal" or "energy".
	// For a linear model all three agree. It is empty for a filter.
	Objective string
	// Sequential is true if no scan was used.
	Sequential bool
	// BlockSize is the number of steps per block.
	BlockSize int
	// Nodes is the number of points in time, substeps included.
	Nodes int
	// Iterations is 1 for a linear model.
	Iterations int
	// Converged is true if the stopping rule was met, and for a linear model.
	Converged bool
	// Cost is the minimised functional, if HasCost.
	Cost    float64
	HasCost bool
	// Retries says why each abandoned attempt was abandoned.
	Retries []string
	// Warnings are doubts about the model or the data. The result is still the
	// right one for the model as written.
	Warnings []Warning
	// Build is the time spent loading drivers and compiling; Solve is the rest.
	Build, Solve time.Duration
}

// Warning is a doubt that does not stop a run.
type Warning struct {
	// Row counts from 0, and is -1 if the doubt is about no row in particular.
	Row  int
	Text string
	// Option, if set, names the option, field or method that Text ends by
	// suggesting, as in "Robust", "Guess" or "Fit".
	Option string
}
