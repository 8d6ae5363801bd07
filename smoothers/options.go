package smoothers

// Options says how to estimate. The zero value, like nil, gives sound defaults.
type Options struct {
	// Device is "auto" (the default), "go", "reference", or an OpenCL device by
	// its index or by part of its platform's or its own name, in any letter case.
	Device string
	// Precision is 64 (the default) or 32.
	Precision int
	// Method chooses the smoother. The default is RTS.
	Method Method
	// Sequential works through the rows in order, with no scan.
	Sequential bool
	// BlockSize is the number of steps that one worker folds into an element of
	// the scan. Zero chooses it for the device.
	BlockSize int
	// Covariances asks for full covariances as well as standard deviations.
	Covariances bool
	// Fitted asks for an estimate's Fitted, FittedSDs and NewSDs.
	Fitted bool
	// Residuals asks for its Residuals, which take a further pass of the filter.
	Residuals bool
	// Robust, if positive, makes the measurement noise Student-t with that many
	// degrees of freedom, so that outliers are discounted. 4 suits most data.
	Robust      float64
	Integration Integration
	Iteration   Iteration
	// FitProgress, if set, is called after each evaluation of a fit.
	FitProgress func(FitProgress)
}

// Method is a way to smooth.
type Method string

// The methods.
const (
	// RTS scans the filter forwards, then the smoother's affine maps backwards.
	RTS Method = "rts"
	// TwoFilter scans a filter from each end and joins the two.
	TwoFilter Method = "two-filter"
	// Grid finds the global optimum of a one-state model on a grid of states.
	Grid Method = "grid"
)

// Integration says how to cross the time between rows.
type Integration struct {
	// Euler takes the paper's first-order steps. The default is exact where the
	// model is linear and constant between rows, and otherwise of fourth order.
	Euler bool
	// MaxStep, if positive, is the longest step taken.
	MaxStep float64
}

// Iteration controls the smoothing of a nonlinear model.
type Iteration struct {
	// Energy is short for the Objective of that name.
	Energy bool
	// Exactly, if positive, is the number of iterations to run. Not having
	// converged by then is noted in the summary and is no error.
	Exactly int
	// Limit is the most iterations to run before giving up. The default is 200.
	Limit int
	// StartFromGrid starts from the result of the Grid method. Otherwise the
	// start is the series' Guess if it has one, else an extended filter pass, with
	// other starts tried if that leads to a poor fit.
	StartFromGrid bool
	// Progress, if set, is called after each iteration that lowers the cost. The
	// series of a batch are then taken one after another.
	Progress func(Progress)
	// Objective says which path to find. The default is Auto.
	Objective Objective
}

// Objective is what the path of a nonlinear model minimises. All give the same
// path if the drift is linear.
type Objective string

// The objectives.
const (
	// Auto takes MAP, unless Marginal is over a standard deviation from it.
	Auto Objective = "auto"
	// MAP is the Onsager-Machlup functional: the energy, plus half the divergence of
	// the drift over the states that have process noise, up to the last measurement.
	MAP Objective = "map"
	// Marginal is the energy plus half the log determinant of its Hessian. It is
	// near the posterior's mean whether data are dense or sparse, and takes longer.
	Marginal Objective = "marginal"
	// Energy is half the sum of the squared normalised residuals, as in the paper's iteration.
	Energy Objective = "energy"
)

// Progress describes an iteration that has just ended.
type Progress struct {
	// Iteration counts from 1.
	Iteration int
	// Cost never rises while Nodes stays the same.
	Cost float64
	// Step is the largest move that was proposed, in standard deviations.
	Step float64
	// Fraction is the share of that move that was taken.
	Fraction float64
	// Nodes is the number of points in time, substeps included.
	Nodes int
}
