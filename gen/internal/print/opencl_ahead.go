package print

import (
	"fmt"
	"maps"

	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/ir"
)

func slow(op expr.Op) bool {
	return op == expr.Div || op == expr.Pow || op == expr.Sqrt || op >= expr.Exp && op <= expr.Hypot
}

// independent returns the slow operations of a row that need nothing from the row before.
func (o *openCL) independent(body []ir.Statement) (found []*expr.Node) {
	free := map[*expr.Node]bool{}
	var visit func(n *expr.Node) bool
	visit = func(n *expr.Node) bool {
		if _, outside := o.names[n]; outside || n.Op == expr.Const {
			return true
		}
		if is, known := free[n]; known {
			return is
		}
		is := true
		for _, arg := range n.Operands() {
			is = visit(arg) && is
		}
		if free[n] = is; is && slow(n.Op) {
			found = append(found, n)
		}
		return is
	}
	for _, s := range body {
		if s.Kind == ir.Load {
			free[s.Node] = s.Place.Space == ir.Row || s.Place.Space == ir.PreviousRow || s.Place.Space == ir.Counter
		} else if s.Node != nil {
			visit(s.Node)
		}
	}
	return found
}

// ahead works those out for a whole tile in a loop of their own. There the rows
// overlap in the processor; in the main loop, which is too long for that, each
// row would wait for them.
func (o *openCL) ahead(body []ir.Statement) {
	early := o.independent(body)
	if len(early) == 0 {
		return
	}
	needed := map[*expr.Node]bool{}
	var need func(n *expr.Node)
	need = func(n *expr.Node) {
		if !needed[n] {
			needed[n] = true
			for _, arg := range n.Operands() {
				need(arg)
			}
		}
	}
	for _, n := range early {
		need(n)
	}
	outside := maps.Clone(o.names)
	o.line("realv ahead[LANES][%d];", len(early))
	o.line("#pragma unroll 1")
	o.open("for (int row = 0; row < height; row++)")
	o.line("const int i0 = tile + row;")
	for i, s := range body {
		if (s.Kind == ir.Load || s.Kind == ir.Let) && needed[s.Node] {
			o.block(body[i : i+1])
		}
	}
	for i, n := range early {
		o.line("ahead[row][%d] = %s;", i, o.expression(n))
		outside[n] = fmt.Sprintf("ahead[row][%d]", i)
	}
	o.close()
	o.names = outside
}
