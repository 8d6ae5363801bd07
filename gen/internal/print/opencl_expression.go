package print

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/ir"
)

var infix = map[expr.Op]string{
	expr.Add: "+", expr.Sub: "-", expr.Mul: "*", expr.Div: "/",
	expr.Less: "<", expr.LessEq: "<=", expr.Equal: "==", expr.And: "&&", expr.Or: "||",
}

// rounded returns a literal as the program's precision holds it.
func rounded(p *ir.Program, value float64) float64 {
	if p.Bits == 32 {
		return float64(float32(value))
	}
	return value
}

func (o *openCL) literal(value float64) string {
	value = rounded(o.Program, value)
	text := strconv.FormatFloat(value, 'e', -1, o.Bits) + map[int]string{32: "f"}[o.Bits]
	switch {
	case math.IsNaN(value):
		text = "NAN"
	case math.IsInf(value, 0):
		text = map[bool]string{true: "-"}[value < 0] + "INFINITY"
	case value == math.Trunc(value) && math.Abs(value) < 1e6:
		text = strconv.Itoa(int(value))
	}
	return "(realv)(" + text + ")"
}

func (o *openCL) expression(n *expr.Node) string {
	if name, ok := o.names[n]; ok {
		return name
	}
	var args []string
	for _, arg := range n.Operands() {
		text := o.expression(arg)
		if _, named := o.names[arg]; !named && (infix[arg.Op] != "" || arg.Op == expr.Select || arg.Op == expr.Neg) {
			text = "(" + text + ")"
		}
		args = append(args, text)
	}
	switch n.Op {
	case expr.Const:
		return o.literal(n.Value)
	case expr.Neg:
		return "-" + args[0]
	case expr.Not:
		return "!" + args[0]
	case expr.Select:
		return fmt.Sprintf("%s ? %s : %s", args[0], args[1], args[2])
	case expr.Max:
		return fmt.Sprintf("(%s < %s ? %[2]s : %[1]s)", args[0], args[1])
	case expr.Abs:
		return "fabs(" + args[0] + ")"
	case expr.Round:
		return "rint(" + args[0] + ")"
	default:
	}
	if operator, ok := infix[n.Op]; ok {
		return args[0] + " " + operator + " " + args[1]
	}
	return n.Op.String() + "(" + strings.Join(args, ", ") + ")"
}
