package table

// cellReader turns the cells of a row, one for each header, into its time and its numbers.
type cellReader struct {
	*binding
	headers headers
	// numericTime says that the time is one column of numbers, in timeNotation.
	numericTime  bool
	timeNotation notation
}

func (r *cellReader) readNumbers(t *Table, row int, cells [][]byte, line int) (err error) {
	for j := range r.numbers {
		if *t.cell(row, j), err = r.numbers[j].read(cells, line); err != nil {
			return err
		}
	}
	return nil
}

// timeText returns a row's time as the clock reads it.
func (r *cellReader) timeText(cells [][]byte, line int) (text []byte, err error) {
	column := r.time.lead()
	if r.time.isJoined() {
		text, column, err = joinTime(r.time.parts, func(column int) []byte { return cells[column] })
	} else {
		text, err = r.plainTime(cells[column])
	}
	if err != nil {
		return nil, errorAt(line, "column %s: %s %v", shown(r.headers[column]), shown(cells[column]), err)
	}
	return text, nil
}

func (r *cellReader) noTime(line int) error {
	return errorAt(line, "column %s: the row has no time", shown(r.headers[r.time.lead()]))
}

func (r *cellReader) plainTime(cell []byte) ([]byte, error) {
	cell, err := withoutSuffix(cell, r.time.suffix)
	if err != nil || !r.numericTime {
		return cell, err
	}
	if _, length := scanDecimal(cell, r.timeNotation.mark); length == len(cell) {
		return cell, nil
	}
	plain, err := r.timeNotation.plain(cell)
	if err == errNotNumber {
		return cell, nil // the clock has the better message
	}
	return []byte(plain), err
}
