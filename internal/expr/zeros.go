package expr

// A periodic function is zero where the rounding of its argument is all that keeps it from that, so that
// sin(pi t) at whole t measures nothing. The argument is allowed eight roundings, until they come to 1e-6 of a radian.
const zeroShare, widestZero = 0x1p-50, 1e-6

// ExactZeros gives the value of a periodic function the zeros that Eval does, on a device whose own function lacks them.
func ExactZeros(value, angle *Node) *Node {
	g, size := value.graph, value.Abs()
	return size.LessEq(angle.Abs().Scale(zeroShare)).And(size.LessEq(g.Const(widestZero))).Select(g.Const(0), value)
}
