package track

// markPauses shortens the memory in each long step that covers less ground than the speeds at its
// ends would. A velocity kept through such a step would draw a loop where the traveller stood still.
func markPauses(fixes []fix) {
	// Speeds are taken over a few steps, since one is mostly noise.
	const long, fewestSteps, mostSteps = 3, 2, 5
	// The path then runs on for one usual step and this share of the pause, if the move would have taken half of it.
	const overshoot = 0.1
	steps := make([]float64, len(fixes))
	for i := 1; i < len(fixes); i++ {
		steps[i] = fixes[i].time - fixes[i-1].time
	}
	usual := positiveMedian(steps)
	for i := 1; i < len(fixes); i++ {
		if steps[i] <= long*usual {
			continue
		}
		speed := 0.0
		for span := fewestSteps; span <= mostSteps; span++ {
			speed = max(speed, speedBetween(fixes[max(i-1-span, 0)], fixes[i-1]), speedBetween(fixes[i], fixes[min(i+span, len(fixes)-1)]))
		}
		// This is the share of the step that the move would have taken. At 1 the memory is whole.
		if share := speedBetween(fixes[i-1], fixes[i]) / speed; share < 1 {
			fixes[i].memory = usual + overshoot*steps[i]*share/(1-share)
		}
	}
}
