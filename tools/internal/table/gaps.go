package table

import (
	"math"
	"slices"
)

// InGaps returns empty rows, with no text for their times, in the steps that a picture should not
// cross with a straight line: each long one that stands out, and all of a short series. They lie
// closer near a step's ends, where a band opens. The series must lie end to end.
func (t *Table) InGaps() *Table {
	const visible, fewRows, mostPerSeries, mostRows = 60, 25, 300, 100_000
	perSeries := min(mostPerSeries, mostRows/float64(t.seriesCount()))
	extra := t.withoutRows()
	for _, span := range t.spans() {
		times := t.Times[span[0] : span[1]+1]
		length, shortest := times[len(times)-1]-times[0], 0.0
		if len(times) > fewRows {
			shortest = max(length/visible, 1.5*usualStep(times))
		}
		for i := 1; i < len(times); i++ {
			step := times[i] - times[i-1]
			parts := max(math.Ceil(perSeries*step/length), 2)
			for k := 1.0; k < parts && step > shortest; k++ {
				extra.Times = append(extra.Times, times[i-1]+step*(1-math.Cos(math.Pi*k/parts))/2)
				if extra.TimeText.Append(""); t.Groups != nil {
					extra.Groups = append(extra.Groups, t.Groups[span[0]])
				}
			}
		}
	}
	extra.addMissingCells()
	return extra
}

// usualStep returns the median of the first steps.
func usualStep(times []float64) float64 {
	steps := make([]float64, min(len(times)-1, surveyRows))
	for i := range steps {
		steps[i] = times[i+1] - times[i]
	}
	slices.Sort(steps)
	return steps[len(steps)/2]
}
