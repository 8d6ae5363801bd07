// Package print writes programs as OpenCL C and as Go. It holds no mathematics,
// and none of a user's text reaches the code that it writes.
package print

import (
	_ "embed"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/ir"
)

//go:embed lanes.cl
var lanesSource string

// names numbers values in the order that they are defined.
type names map[*expr.Node]string

func (n names) define(node *expr.Node) string {
	n[node] = "v" + strconv.Itoa(len(n))
	return n[node]
}

func variable(p ir.Place) string { return "r" + strconv.Itoa(p.ID) }

// summary describes a program's arithmetic.
func summary(p *ir.Program) string {
	counts, total := ir.Operations(p.Body), 0
	for _, n := range counts {
		total += n
	}
	return fmt.Sprintf("%d operations: %d add, %d multiply, %d divide, %d root",
		total, counts[expr.Add]+counts[expr.Sub], counts[expr.Mul], counts[expr.Div], counts[expr.Sqrt])
}

type openCL struct {
	strings.Builder
	*ir.Program
	names
	lanes       int
	interleaved bool
	depth       int
}

// OpenCL returns the source of a kernel called bucy, or of an operator called combine.
func OpenCL(p *ir.Program, lanes int, interleaved bool) string {
	o := &openCL{Program: p, names: names{}, lanes: lanes, interleaved: interleaved}
	o.prelude()
	if p.Operator {
		o.open("void combine(const real *w0, const real *w1, real *w2)")
		o.line("real own[%d];", max(1, p.ScratchWords))
		o.body()
		o.close()
		return o.String()
	}
	streams := ""
	for i := range p.Streams {
		streams += fmt.Sprintf("global real *restrict s%d, ", i)
	}
	o.line("kernel void bucy(global const int *restrict blocks, global const real *restrict constants,")
	o.line("\tglobal real *slots, global real *restrict reports, global realv *restrict scratch,")
	o.line("\t%s", strings.TrimSpace(streams))
	o.open("\tint first, int end, int count, int rows, int scratchWords, int backwards)")
	if interleaved {
		o.line("const size_t items = get_global_size(0);")
		o.line("global real *own = scratch + get_global_id(0);")
	} else {
		o.line("global realv *restrict own = scratch + get_global_id(0) * (size_t)scratchWords;")
	}
	o.open("for (int turn = first + get_global_id(0); turn < end; turn += get_global_size(0))")
	o.line("const int group = backwards ? first + end - 1 - turn : turn;")
	if lanes == 1 {
		o.line("global const int *block = blocks + (size_t)group * %d;", ir.BlockFields)
	} else {
		o.line("const lanes_t lanes = find_lanes(blocks, group, count);")
	}
	o.body()
	o.close()
	o.close()
	return o.String()
}

func (o *openCL) line(format string, args ...any) {
	o.WriteString(strings.Repeat("\t", o.depth))
	fmt.Fprintf(o, format, args...)
	o.WriteByte('\n')
}

func (o *openCL) open(format string, args ...any) {
	o.line(format+" {", args...)
	o.depth++
}

func (o *openCL) close() {
	o.depth--
	o.line("}")
}

func (o *openCL) prelude() {
	word, integer, fraction, bias, width := "float", "int", 23, 127, ""
	if o.Bits == 64 {
		word, integer, fraction, bias = "double", "long", 52, 1023
	}
	if o.lanes > 1 {
		width = strconv.Itoa(o.lanes)
	}
	counts := ir.Operations(o.Body)
	o.line("// %s, %s", o.Name, summary(o.Program))
	if o.Bits == 64 {
		o.line("#pragma OPENCL EXTENSION cl_khr_fp64 : enable")
	}
	if o.Extended {
		o.line("#pragma OPENCL FP_CONTRACT OFF")
	}
	o.line("typedef %s real;\ntypedef %[1]s%s realv;\ntypedef %s%[2]s mask;", word, width, integer)
	if counts[expr.Mantissa] > 0 {
		o.line("#define mantissa(x) as_%s%s((as_%s%[2]s(x) & (((%[3]s)1 << %d) - 1)) | ((%[3]s)%[5]d << %[4]d))", word, width, integer, fraction, bias)
		o.line("#define exponent(x) convert_%s%s((as_%s%[2]s(x) >> %[4]d) - %d)", word, width, integer, fraction, bias)
	}
	if o.Extended && o.Bits == 64 {
		o.line("#define producterror(a, b) fma(a, b, -((a) * (b)))")
	} else if o.Extended { // some drivers do not fuse fma for float
		o.open("realv producterror(realv a, realv b)")
		o.line("realv ah = as_float%s(as_int%[1]s(a) & ~4095), bh = as_float%[1]s(as_int%[1]s(b) & ~4095);", width)
		o.line("return ((ah * bh - a * b) + ah * (b - bh) + (a - ah) * bh) + (a - ah) * (b - bh);")
		o.close()
	}
	if o.lanes > 1 {
		o.line("#define LANES %d\n#define FIELDS %d\n#define LOAD vload%[1]d\n#define STORE vstore%[1]d", o.lanes, ir.BlockFields)
		o.WriteString(lanesSource)
	}
}

func (o *openCL) body() {
	for first := 0; first < o.Variables; first += 16 {
		var declared []string
		for id := first; id < min(first+16, o.Variables); id++ {
			declared = append(declared, variable(ir.Place{ID: id}))
		}
		o.line("realv %s;", strings.Join(declared, ", "))
	}
	o.block(o.Body)
}

func (o *openCL) block(body []ir.Statement) {
	for _, s := range body {
		switch s.Kind {
		case ir.Let:
			value, kind := o.expression(s.Node), "realv"
			if s.Node.Op.IsTruth() {
				kind = "mask"
			}
			o.line("%s %s = %s;", kind, o.define(s.Node), value)
		case ir.Load:
			o.line("realv %s = %s;", o.define(s.Node), o.read(s.Place))
		case ir.Store:
			o.write(s.Place, o.expression(s.Node))
		case ir.Loop:
			o.line("#pragma unroll 1")
			o.open("for (int %s = %s; %[1]s < %[3]s; %[1]s += %[4]d)", ir.CounterName(s.Counter), s.From, s.To, s.Step)
			o.block(s.Body)
			o.close()
		case ir.While:
			o.open("while (%s(%s != 0))", map[bool]string{true: "any"}[o.lanes > 1], variable(s.Place))
			o.block(s.Body)
			o.close()
		case ir.Rows:
			o.rows(s)
		}
	}
}

func countdown(reverse bool, counter, end, step string) string {
	if reverse {
		return fmt.Sprintf("for (int %s = (%s + %s - 1) / %[3]s * %[3]s - %[3]s; %[1]s >= 0; %[1]s -= %[3]s)", counter, end, step)
	}
	return fmt.Sprintf("for (int %s = 0; %[1]s < %s; %[1]s += %[3]s)", counter, end, step)
}

// rows takes the rows of several lanes a tile at a time: each lane's are read
// as whole vectors and transposed, which costs far less than gathering them.
func (o *openCL) rows(s ir.Statement) {
	if o.lanes == 1 {
		o.open("%s", countdown(s.Reverse, "i0", fmt.Sprintf("block[%d]", ir.Length), "1"))
		o.block(s.Body)
		o.close()
		return
	}
	var reads, writes []ir.Place
	ir.Walk(s.Body, func(st *ir.Statement) {
		tile := ir.Place{Space: st.Place.Space, ID: st.Place.ID}
		if tile.Space != ir.Row && tile.Space != ir.PreviousRow {
			return
		}
		if st.Kind == ir.Load && !slices.Contains(reads, tile) {
			reads = append(reads, tile)
		} else if st.Kind == ir.Store && !slices.Contains(writes, tile) {
			writes = append(writes, tile)
		}
	})
	o.open("%s", countdown(s.Reverse, "tile", "lanes.longest", "LANES"))
	for _, p := range reads {
		row := map[ir.Space]string{ir.Row: "tile", ir.PreviousRow: "tile - 1"}[p.Space]
		o.line("realv %s[LANES * %d];", tileName(p, false), o.Streams[p.ID].Width)
		o.line("read_tile(%s, s%d, %d, &lanes, %s, rows);", tileName(p, false), p.ID, o.Streams[p.ID].Width, row)
	}
	for _, p := range writes {
		o.line("realv %s[LANES * %d];", tileName(p, true), o.Streams[p.ID].Width)
	}
	o.line("const int height = min(LANES, lanes.longest - tile);")
	o.line("#pragma unroll 1")
	o.open("%s", countdown(s.Reverse, "row", "height", "1"))
	o.line("const int i0 = tile + row;")
	o.block(s.Body)
	o.close()
	for _, p := range writes {
		o.line("write_tile(%s, s%d, %d, &lanes, tile);", tileName(p, true), p.ID, o.Streams[p.ID].Width)
	}
	o.close()
}

func tileName(p ir.Place, written bool) string {
	if written {
		return fmt.Sprintf("out%d", p.ID)
	}
	return fmt.Sprintf("%s%d", map[ir.Space]string{ir.Row: "in", ir.PreviousRow: "previous"}[p.Space], p.ID)
}

// rowWord returns the word of a stream at the current or the previous row.
func (o *openCL) rowWord(p ir.Place, written bool) string {
	width, previous := o.Streams[p.ID].Width, p.Space == ir.PreviousRow
	switch {
	case o.lanes > 1:
		return fmt.Sprintf("%s[row * %d + %s]", tileName(p, written), width, p.At)
	case !o.interleaved && previous:
		return fmt.Sprintf("s%d[(size_t)max(block[%d] + i0 - 1, 0) * %d + %s]", p.ID, ir.Start, width, p.At)
	case !o.interleaved:
		return fmt.Sprintf("s%d[(size_t)(block[%d] + i0) * %d + %s]", p.ID, ir.Start, width, p.At)
	case previous: // the last row of the block before, at a block's first
		return fmt.Sprintf("s%d[(size_t)((i0 || !group ? max(i0 - 1, 0) : block[%d] - 1) * %d + %s) * count + group - (!i0 && group)]",
			p.ID, ir.Length-ir.BlockFields, width, p.At)
	}
	return fmt.Sprintf("s%d[(size_t)(i0 * %d + %s) * count + group]", p.ID, width, p.At)
}

// word returns the name of a place that one expression can both read and write.
func (o *openCL) word(p ir.Place, written bool) string {
	at := p.At.String()
	switch p.Space {
	case ir.Variable:
		return variable(p)
	case ir.Word:
		return fmt.Sprintf("w%d[%s]", p.ID, at)
	case ir.Slot:
		return fmt.Sprintf("slots[(size_t)block[%d] * %d + %s]", p.ID, o.SlotWords, at)
	case ir.Report:
		return fmt.Sprintf("reports[(size_t)group * %d + %s]", o.ReportWords, at)
	case ir.Row, ir.PreviousRow:
		return o.rowWord(p, written)
	case ir.Tape:
		at = fmt.Sprintf("%d * i0 + %s", o.TapeStep, p.At.Shift(o.ScratchWords))
	default:
	}
	if o.interleaved && !o.Operator {
		return fmt.Sprintf("own[(%s) * items]", at)
	}
	return fmt.Sprintf("own[%s]", at)
}

func (o *openCL) read(p ir.Place) string {
	switch {
	case p.Space == ir.Constant:
		return fmt.Sprintf("constants[%s]", p.At)
	case p.Space == ir.Counter:
		return fmt.Sprintf("(real)(%s)", p.At)
	case p.Space == ir.Field && o.lanes == 1:
		return fmt.Sprintf("(real)block[%d]", p.ID)
	case p.Space == ir.Field:
		return fmt.Sprintf("read_field(blocks, &lanes, %d)", p.ID)
	case p.Space == ir.Slot && o.lanes > 1:
		return fmt.Sprintf("read_slot(slots + %s, %d, blocks + %d, &lanes)", p.At, o.SlotWords, p.ID)
	}
	return o.word(p, false)
}

func (o *openCL) write(p ir.Place, value string) {
	switch {
	case p.Space == ir.Slot && o.lanes > 1:
		o.line("write_slot(slots + %s, %d, blocks + %d, &lanes, %s);", p.At, o.SlotWords, p.ID, value)
	case p.Space == ir.Report && o.lanes > 1:
		o.line("write_report(reports + %s, %d, &lanes, %s);", p.At, o.ReportWords, value)
	default:
		o.line("%s = %s;", o.word(p, true), value)
	}
}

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
