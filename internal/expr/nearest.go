package expr

import (
	"fmt"
	"strings"
)

// Unknown says that name is not a valid one of its kind, and which is nearest.
func Unknown(kind, name string, valid []string) string {
	if len(valid) == 0 {
		return fmt.Sprintf("unknown %s %.80q; there are none", kind, name)
	}
	return fmt.Sprintf("unknown %s %.80q; the nearest is %.80q", kind, name, Nearest(name, valid))
}

// Nearest returns the first of the valid names that is fewest edits from name,
// letter case aside, or "" if there are none.
func Nearest(name string, valid []string) string {
	typed := comparedRunes(name)
	nearest, least := "", 0
	for i, candidate := range valid {
		if d := editDistance(typed, comparedRunes(candidate)); i == 0 || d < least {
			nearest, least = candidate, d
		}
	}
	return nearest
}

// comparedRunes cuts long names short, which bounds the work.
func comparedRunes(name string) []rune {
	const longest = 64
	return []rune(strings.ToLower(name[:min(len(name), longest)]))
}

// editDistance charges least for swapping neighbours and most for replacing a
// letter, so that a short name is not near every other short name.
func editDistance(a, b []rune) int {
	const swap, gap, replace = 1, 2, 3
	before, last, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range row {
		row[j] = j * gap
	}
	for i := range a {
		before, last, row = last, row, before
		row[0] = (i + 1) * gap
		for j := range b {
			cost := min(last[j]+replace, last[j+1]+gap, row[j]+gap)
			if a[i] == b[j] {
				cost = min(cost, last[j])
			}
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				cost = min(cost, before[j-1]+swap)
			}
			row[j+1] = cost
		}
	}
	return row[len(b)]
}
