package oracle

import (
	"fmt"
	"slices"
	"strings"
)

// blueprint is a family with its noise levels chosen.
type blueprint struct {
	family
	// diffusion and noise are the diagonals of Q and R.
	diffusion, noise []float64
}

// units multiply the states, the measurements and the times.
type units struct {
	states, sensors []float64
	clock           float64
}

func (b blueprint) plainUnits() units {
	return units{slices.Repeat([]float64{1}, len(b.states)), slices.Repeat([]float64{1}, len(b.sensors)), 1}
}

// file returns the model file, with measurements y0, y1, ...
func (b blueprint) file(u units) string {
	convert := func(expression string, unit float64) string {
		plain := token.ReplaceAllStringFunc(expression, func(word string) string {
			if i := slices.IndexFunc(b.states, func(s state) bool { return s.name == word }); i >= 0 && u.states[i] != 1 {
				return fmt.Sprintf("(%s/%s)", word, number(u.states[i]))
			}
			return word
		})
		if unit == 1 || plain == "0" {
			return plain
		}
		return fmt.Sprintf("%s*(%s)", number(unit), plain)
	}
	var names, lines []string
	for i, s := range b.states {
		unit := u.states[i]
		names = append(names, fmt.Sprintf("%q", s.name))
		lines = append(lines,
			fmt.Sprintf("drift.%s = %q", s.name, convert(s.drift, unit/u.clock)),
			fmt.Sprintf("diffusion.%s = %s", s.name, number(b.diffusion[i]*unit*unit/u.clock)),
			fmt.Sprintf("prior.mean.%s = %s", s.name, number(s.mean*unit)),
			fmt.Sprintf("prior.covariance.%s = %s", s.name, number(s.sd*s.sd*unit*unit)))
	}
	for i, s := range b.sensors {
		unit := u.sensors[i]
		lines = append(lines,
			fmt.Sprintf("measurements.y%d = %q", i, convert(s.expression, unit)),
			fmt.Sprintf("noise.y%d = %s", i, number(b.noise[i]*unit*unit)))
	}
	slices.Sort(lines)
	return fmt.Sprintf("states = [%s]\n%s\n", strings.Join(names, ", "), strings.Join(lines, "\n"))
}

func (b blueprint) model(u units) (*Nonlinear, error) {
	var measurements []string
	for i := range b.sensors {
		measurements = append(measurements, fmt.Sprint("y", i))
	}
	return Read(b.file(u), measurements)
}

// rates counts the constant states.
func (f family) rates() (count int) {
	for _, s := range f.states {
		if s.drift == "0" {
			count++
		}
	}
	return count
}
