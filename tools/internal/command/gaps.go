package command

import (
	"slices"

	"github.com/bucy-go/bucy/core"
)

// withGapsFilled returns the dataset with rows in its long steps, or nil if it has none. A band
// that was joined straight across a gap would claim to know the state there as well as at its ends.
func (d *dataset) withGapsFilled() *dataset {
	extra := d.table.InGaps()
	if extra.Rows() == 0 {
		return nil
	}
	merged, picked := d.table.Merge(extra)
	filled := &dataset{added: make([]bool, merged.Rows()), early: d.early}
	filled.setTable(merged)
	for _, row := range picked {
		filled.added[row] = true
	}
	for row, own := 0, 0; row < len(filled.added) && d.added != nil; row++ {
		if !filled.added[row] {
			filled.added[row], own = d.added[own], own+1
		}
	}
	for i, s := range d.spans {
		to := &filled.spans[i]
		to.early = slices.Index(filled.added[to.first:to.end], false)
		if width := len(d.guess) / d.table.Rows(); width > 0 {
			guess := make([]float64, (to.end-to.first)*width)
			interpolate(guess, merged.Times[to.first:to.end], core.Series{Times: d.table.Times[s.first:s.end], Values: d.guess[s.first*width : s.end*width]})
			filled.guess = append(filled.guess, guess...)
		}
	}
	return filled
}

// names returns those of the series of --by.
func (d *dataset) names() (names []string) {
	for _, s := range d.spans {
		names = append(names, s.name)
	}
	return names
}
