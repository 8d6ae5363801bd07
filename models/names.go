package models

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/sde"
)

const (
	maxNameBytes    = 256
	defaultTimeUnit = time.Second
)

// nameFault places a fault in one of a model's lists of names.
type nameFault struct {
	list   string
	index  int
	reason string
}

type nameList struct {
	key         string
	names       []string
	least, most int
	// column is true for names of data columns, which may be any text.
	column bool
}

// checkNames is also given any further lists of names that expressions use.
func checkNames(s *sde.System, further ...nameList) *nameFault {
	symbols := map[string]string{"t": "the time", "pi": "a constant"}
	for _, list := range append([]nameList{
		{"states", s.States, 1, sde.MaxStates, false},
		{"inputs", s.Inputs, 0, sde.MaxInputs, true},
		{"parameters", s.Parameters, 0, sde.MaxParameters, false},
	}, further...) {
		if fault := list.check(symbols); fault != nil {
			return fault
		}
	}
	for i, state := range s.States {
		if base, ok := strings.CutSuffix(state, "_sd"); ok && slices.Contains(s.States, base) {
			return &nameFault{"states", i, fmt.Sprintf("%q is the name of the standard deviation of %q in the results", state, base)}
		}
	}
	// Measurements appear in no expression, so one may share a state's name.
	return nameList{"measurements", s.Measurements, 1, sde.MaxMeasurements, true}.check(map[string]string{})
}

func (l nameList) check(taken map[string]string) *nameFault {
	switch {
	case len(l.names) < l.least:
		return &nameFault{l.key, 0, "the model has no " + l.key}
	case len(l.names) > l.most:
		return &nameFault{l.key, l.most, fmt.Sprintf("the model has %d %s; the limit is %d", len(l.names), l.key, l.most)}
	}
	for i, name := range l.names {
		reason := ""
		switch {
		case strings.TrimSpace(name) == "":
			reason = "a name is empty"
		case len(name) > maxNameBytes:
			reason = fmt.Sprintf("a name is longer than the limit of %d bytes", maxNameBytes)
		case !l.column && !expr.IsIdentifier(name):
			reason = fmt.Sprintf("%q is not a valid name: use letters, digits and _, and do not start with a digit", name)
		case taken[name] != "":
			reason = fmt.Sprintf("%q is already the name of %s", name, taken[name])
		}
		if reason != "" {
			return &nameFault{l.key, i, reason}
		}
		taken[name] = "one of the " + l.key
	}
	return nil
}

func setAngles(s *sde.System, angles []string) (reason string) {
	s.Angles = make([]bool, len(s.Measurements))
	for _, name := range angles {
		i := slices.Index(s.Measurements, name)
		if i < 0 {
			return expr.Unknown("measurement", name, s.Measurements)
		}
		s.Angles[i] = true
	}
	return ""
}

const day = 24 * time.Hour

var timeUnits = map[string]time.Duration{
	"ns": time.Nanosecond, "nanosecond": time.Nanosecond,
	"us": time.Microsecond, "µs": time.Microsecond, "microsecond": time.Microsecond,
	"ms": time.Millisecond, "millisecond": time.Millisecond,
	"s": time.Second, "sec": time.Second, "second": time.Second,
	"m": time.Minute, "min": time.Minute, "minute": time.Minute,
	"h": time.Hour, "hr": time.Hour, "hour": time.Hour,
	"d": day, "day": day,
	"w": 7 * day, "week": 7 * day,
	"y": 36525 * (day / 100), "yr": 36525 * (day / 100), "year": 36525 * (day / 100),
}

// parseTimeUnit reads a unit, in the singular or plural, after an optional count.
func parseTimeUnit(text string) (time.Duration, bool) {
	text = strings.TrimSpace(text)
	name := strings.TrimLeft(text, "0123456789.")
	count := 1.0
	if len(name) < len(text) {
		count, _ = strconv.ParseFloat(text[:len(text)-len(name)], 64)
	}
	if name = strings.TrimSpace(name); len(name) > 2 {
		name = strings.TrimSuffix(strings.ToLower(name), "s")
	}
	length := math.Round(count * float64(timeUnits[name]))
	if length < 1 || length >= math.MaxInt64 || math.IsNaN(length) {
		return 0, false
	}
	return time.Duration(length), true
}
