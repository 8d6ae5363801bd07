package track

import (
	"github.com/bucy-go/bucy/models"
)

// The models have a velocity along each axis that is forgotten at a rate and renewed by
// white noise, and a position that also wanders by itself. The levels are inputs, so that
// tracks with different ones share a scan. A measurement of the first velocity, at 0,
// stands for its steady spread, which a prior could not take from inputs.
//
// The parameters scale the levels while they are fitted. Their priors matter only where the fixes
// cannot tell scatter from wander, and then favour wander, which keeps the path near the fixes.
// A millimetre is added to the scatter, so that fixes at one instant may differ.
const (
	sharedModel = `
states = ["x[k]", "v[k]"]
drift = { "x[k]" = "v[k]", "v[k]" = "-exp(haste)*rate*v[k]" }
diffusion = { "x[k]" = "exp(w)*wander + slack", "v[k]" = "exp(q)*agility" }
prior.covariance = { "x[k]" = inf, "v[k]" = inf }
parameters.q = { value = 0, prior = "normal(0, 6)" }
parameters.r = { value = 0, prior = "normal(-2, 2)" }
parameters.w = { value = 0, prior = "normal(2, 2)" }
parameters.haste = { value = 0, prior = "normal(0, 3)" }
`
	lineModel = `
ranges.k = [1, 1]
inputs = ["agility", "rate", "wander", "slack", "spread", "major"]
measurements = { along = "x1", rest1 = "v1" }
noise = { along = "exp(r)*major + 1e-6", rest1 = "exp(q - haste)*spread" }
`
	// A fix is measured along and across the major axis of its error.
	planeModel = `
ranges.k = [1, 2]
inputs = ["agility", "rate", "wander", "slack", "spread", "major", "minor", "cos", "sin"]
measurements = { along = "cos*x1 + sin*x2", across = "cos*x2 - sin*x1", "rest[k]" = "v[k]" }
noise = { along = "exp(r)*major + 1e-6", across = "exp(r)*minor + 1e-6", "rest[k]" = "exp(q - haste)*spread" }
`
)

// motionModel returns that of one axis, or that of both for errors whose ellipses tie them.
func motionModel(tied bool) (*models.Model, error) {
	if tied {
		return models.Parse("track", []byte(sharedModel+planeModel))
	}
	return models.Parse("track", []byte(sharedModel+lineModel))
}
