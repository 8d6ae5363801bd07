package plan

// Settings are the choices, besides the model, that change the generated code.
type Settings struct {
	Bits int
	// Pairs carries every number as a pair of words.
	Pairs bool
	// Sequential chains the blocks, each starting from the one before.
	Sequential bool
	// Euler takes the paper's steps, on the backward equations if Backward.
	Euler, Backward bool
	// Iterated solves for the change to a path; Energy omits the divergence term.
	Iterated, Energy bool
	// Lengths says that the Times stream holds each step's length.
	Lengths bool
	// Magnus says that the steps come in pairs. The Clock then also has 1 for the first of a pair, and -1 for the second.
	Magnus bool
	// Irregular says that the steps seldom repeat, so that keeping them would only cost time.
	Irregular bool
	// Alike says that each part with a Lead has the same prior covariance as that, and cells in the same rows.
	Alike bool
	// Weighted says that the Weights stream is in use.
	Weighted bool
	// Gaps says that continuous observations have missing cells or weights.
	Gaps bool
	// Exact says that some measurement may have no noise.
	Exact bool
	// Wide treats the whole prior as diffuse states are treated.
	Wide        bool
	Covariances bool
	// Shot takes the steps about the path from the Shoot kernel, and Forced takes
	// the effect of a linear model's forcing from the Force kernel.
	Shot, Forced bool
	// Tilted adds to the cost of a path the linear term from the Tilt kernel.
	Tilted bool
	// Halved takes each step of the midpoint rule in two halves, inside its element.
	Halved bool
	// Perturbed adds to each step and measurement a draw of its own noise.
	Perturbed bool
	// Sensitivities says what the Smooth kernel writes to the Matrices stream.
	Sensitivities Sensitivities
	// Follows evaluates the model wherever the kernel goes, and not only on a given path.
	Follows bool
	// Shared writes the loops for a work-group to divide.
	Shared bool
	// Predicts has a filter write each row as it was before its own measurements.
	Predicts bool
	// Rough is for a filter that only looks for a starting path.
	Rough bool
}

// Sensitivities are derivatives of the log-likelihood by the steps and the measurements.
type Sensitivities int

// The kinds of Sensitivities, by the kernel that reads them.
const (
	NoSensitivities Sensitivities = iota
	ForTilt
	ForScore
)

// Scaled reports whether the host takes out origins and scales.
func (s Settings) Scaled() bool { return s.Bits == 32 && !s.Iterated }

// Words returns the words in which a kernel holds one number.
func (s Settings) Words() int {
	if s.Pairs {
		return 2
	}
	return 1
}
