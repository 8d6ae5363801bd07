package core

// Series holds the rows of one recording. Tables are flat and row-major, with
// columns in the order in which the model names them. A smoother reads a
// Series in place and never changes it.
type Series struct {
	// Times has one entry per row and never decreases.
	Times []float64
	// Origin is added to Times to give the model's t. Keeping a large epoch
	// here preserves the digits of the differences between rows.
	Origin float64
	// Values has one column per measurement. NaN marks a missing cell.
	Values []float64
	// Inputs has one column per input. An input holds until the next row, unless the model interpolates it.
	Inputs []float64
	// Weights is empty, or has a positive entry for each of Values by which
	// that cell's noise variance is divided.
	Weights []float64
	// Guess is empty, or has one column per state: the path from which a
	// nonlinear model is iterated.
	Guess []float64
	// Added is empty, or marks the rows that are there only to be estimated. Their Values and Inputs are
	// not read, no jump happens at them, and they leave the estimate at the other rows as it was,
	// except that the prior holds at the first row even if that is added.
	Added []bool
}

// Rows returns the number of rows.
func (s Series) Rows() int { return len(s.Times) }

// Slice returns the rows from first up to, but not including, end. The result
// shares the memory of s.
func (s Series) Slice(first, end int) Series {
	rows := func(table []float64) []float64 {
		if len(table) == 0 {
			return nil
		}
		width := len(table) / len(s.Times)
		return table[first*width : end*width]
	}
	part := Series{
		Times: rows(s.Times), Origin: s.Origin, Values: rows(s.Values),
		Inputs: rows(s.Inputs), Weights: rows(s.Weights), Guess: rows(s.Guess),
	}
	if len(s.Added) > 0 {
		part.Added = s.Added[first:end]
	}
	return part
}

// Batch holds independent series of one model, laid end to end.
type Batch struct {
	// Series has the rows of the first series, then of the second, and so on.
	Series Series
	// Lengths gives the rows of each series. Empty means a single series.
	Lengths []int
	// Origins is empty, or replaces Series.Origin for each series.
	Origins []float64
}
