package models

import (
	"slices"
	"strings"

	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/sde"
)

// maxDefinitionDepth bounds the stack, as each definition is read in the middle of the one that uses it.
const maxDefinitionDepth = 1000

// readDefinitions adds them and the outputs to the scope. Each is read when it is first needed, so any order will do.
func (f *modelFile) readDefinitions() error {
	entries := slices.Concat(f.tables["outputs"], f.tables["definitions"])
	f.scope.Defined = slices.Concat(f.names("outputs"), f.names("definitions"))
	var open []string
	f.scope.Define = func(name string) (*expr.Node, error) {
		e := entries[slices.Index(f.scope.Defined, name)]
		if n := f.scope.Names[name]; n != nil {
			return n, nil
		} else if start := slices.Index(open, name); start >= 0 {
			return nil, f.fault(e, "the definition depends on itself: %.400s uses %s", strings.Join(open[start:], " uses "), name)
		} else if len(open) == maxDefinitionDepth {
			return nil, f.fault(e, "definitions use one another deeper than the limit of %d", maxDefinitionDepth)
		}
		open = append(open, name)
		n, err := f.expression(e, f.graph)
		if open = open[:len(open)-1]; err == nil {
			f.scope.Names[name] = n
		}
		return n, err
	}
	for k, e := range entries {
		n, err := f.scope.Define(e.name())
		if err != nil {
			return err
		} else if k < len(f.tables["outputs"]) {
			f.equations.Outputs = append(f.equations.Outputs, termOf(e, n))
		}
	}
	return nil
}

func termOf(e entry, n *expr.Node) sde.Term {
	term := sde.Term{Node: n, Key: e.key(), Line: e.line}
	if !e.isNumber() {
		term.Text = e.text
	}
	return term
}
