// Package print writes programs as OpenCL C and as Go. It holds no mathematics,
// and none of a user's text reaches the code that it writes.
package print

import (
	_ "embed"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/bucy-go/bucy/internal/expr"
	"github.com/bucy-go/bucy/internal/ir"
)

//go:embed lanes.cl
var lanesSource string

const unprintableCall = "print: only the interpreter can run a program that calls the host"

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
	gpu, inRows bool
	// shared says that a work-group has the block. Its work-items are on different turns of divided, if that is set.
	shared  bool
	divided *ir.Range
	// functions come before the kernel, and masks has the names of truth values.
	functions strings.Builder
	masks     map[string]bool
	depth     int
}

// OpenCL returns the source of a kernel called bucy, or of an operator called combine.
func OpenCL(p *ir.Program, lanes int, gpu bool) string {
	o := &openCL{Program: p, names: names{}, lanes: lanes, gpu: gpu, shared: gpu && p.Shared && !p.Operator, masks: map[string]bool{}}
	o.prelude()
	if p.Operator {
		o.open("void combine(const real *w0, const real *w1, real *w2)")
		o.line("real own[%d];", max(1, p.ScratchWords))
		o.body(o.Body)
		o.close()
		return o.String()
	}
	prelude, streams := o.String(), ""
	if o.Reset(); o.shared {
		prelude += sharedPrelude
	}
	for i := range p.Streams {
		streams += fmt.Sprintf("global real *restrict s%d, ", i)
	}
	if lanes > 1 { // or Intel's compiler spends minutes making vectors of the vectors
		o.line("__attribute__((vec_type_hint(realv)))")
	}
	o.line("kernel void bucy(global const int *restrict blocks, global const real *restrict constants,")
	o.line("\tglobal real *slots, global real *restrict reports, global realv *restrict scratch,")
	o.line("\t%s", strings.TrimSpace(streams))
	o.open("\tint first, int end, int count, int rows, int scratchWords, int backwards)")
	switch {
	case o.shared:
		o.blockForGroup()
	case gpu:
		o.blockForItem()
	default:
		o.stretchForItem()
	}
	o.close()
	return prelude + o.functions.String() + o.String()
}

// stretchForItem gives a work-item consecutive blocks, which a processor's caches favour.
func (o *openCL) stretchForItem() {
	o.line("global realv *restrict own = scratch + get_global_id(0) * (size_t)scratchWords;")
	o.line("const int share = (end - first - 1) / get_global_size(0) + 1, own_first = first + get_global_id(0) * share;")
	o.open("for (int turn = own_first; turn < min(end, own_first + share); turn++)")
	o.line("const int group = backwards ? first + end - 1 - turn : turn;")
	if o.lanes == 1 {
		o.findBlock()
	} else {
		o.line("const lanes_t lanes = find_lanes(blocks, group, count);")
	}
	o.withSlots(func() { o.body(o.Body) })
	o.close()
}

func (o *openCL) findBlock() {
	o.line("global const int *block = blocks + (size_t)group * %d;", ir.BlockFields)
}

func (o *openCL) line(format string, args ...any) {
	o.WriteString(strings.Repeat("\t", o.depth))
	fmt.Fprintf(&o.Builder, format, args...)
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
	if o.Pairs {
		o.line("#pragma OPENCL FP_CONTRACT OFF")
	}
	o.line("typedef %s real;\ntypedef %[1]s%s realv;\ntypedef %s%[2]s mask;", word, width, integer)
	if counts[expr.Mantissa] > 0 {
		o.line("#define mantissa(x) as_%s%s((as_%s%[2]s(x) & (((%[3]s)1 << %d) - 1)) | ((%[3]s)%[5]d << %[4]d))", word, width, integer, fraction, bias)
		o.line("#define exponent(x) convert_%s%s((as_%s%[2]s(x) >> %[4]d) - %d)", word, width, integer, fraction, bias)
	}
	if o.Pairs && o.Bits == 64 {
		o.line("#define producterror(a, b) fma(a, b, -((a) * (b)))")
	} else if o.Pairs { // some drivers do not fuse fma for float
		o.open("realv producterror(realv a, realv b)")
		o.line("realv ah = as_float%s(as_int%[1]s(a) & ~4095), bh = as_float%[1]s(as_int%[1]s(b) & ~4095);", width)
		o.line("return ((ah * bh - a * b) + ah * (b - bh) + (a - ah) * bh) + (a - ah) * (b - bh);")
		o.close()
	}
	if o.lanes > 1 {
		o.line("#define LANES %d\n#define FIELDS %d\n#define LOAD vload%[1]d\n#define STORE vstore%[1]d", o.lanes, ir.BlockFields)
		o.line("typedef u%s%s picks;", integer, width)
		for bit := 1; bit < o.lanes; bit *= 2 {
			var low, high []string
			for lane := range o.lanes {
				from := lane&^bit + lane&bit/bit*o.lanes
				low, high = append(low, strconv.Itoa(from)), append(high, strconv.Itoa(from+bit))
			}
			o.line("#define LOW_%d %s\n#define HIGH_%[1]d %[3]s", bit, strings.Join(low, ", "), strings.Join(high, ", "))
		}
		o.WriteString(lanesSource)
	}
}

func (o *openCL) body(body []ir.Statement) {
	for first := 0; first < o.Variables; first += 16 {
		var declared []string
		for id := first; id < min(first+16, o.Variables); id++ {
			declared = append(declared, variable(ir.Place{ID: id}))
		}
		o.line("realv %s;", strings.Join(declared, ", "))
	}
	o.block(body)
}

func (o *openCL) block(body []ir.Statement) {
	for _, s := range body {
		switch s.Kind {
		case ir.Let:
			if _, early := o.names[s.Node]; early {
				continue
			}
			value, kind := o.expression(s.Node), "realv"
			name := o.define(s.Node)
			if s.Node.Op.IsTruth() {
				kind, o.masks[name] = "mask", true
			}
			o.line("%s %s = %s;", kind, name, value)
		case ir.Load:
			o.line("realv %s = %s;", o.define(s.Node), o.read(s.Place))
		case ir.Store:
			o.write(s.Place, o.expression(s.Node))
		case ir.Loop:
			o.loop(s)
		case ir.Barrier:
			o.line("barrier(CLK_LOCAL_MEM_FENCE | CLK_GLOBAL_MEM_FENCE);")
		case ir.Product:
			o.block(s.Body)
		case ir.Call:
			panic(unprintableCall)
		case ir.While:
			o.open("while (%s(%s != 0))", map[bool]string{true: "any"}[o.lanes > 1], variable(s.Place))
			o.block(s.Body)
			o.close()
		case ir.Rows:
			o.inRows = true
			o.rows(s)
			o.inRows = false
		}
	}
}

func (o *openCL) loop(s ir.Statement) {
	if s.Divided {
		o.dividedLoop(s)
		return
	}
	o.line("#pragma unroll %d", o.unrolling(s))
	o.open("for (int %s = %s; %[1]s < %[3]s; %[1]s += %[4]d)", ir.CounterName(s.Counter), s.From, s.To, s.Step)
	o.block(s.Body)
	o.close()
}

// unrolling keeps loops as they are, since that is what they are for, but for
// the shortest, whose counting would take as long as their work.
func (o *openCL) unrolling(s ir.Statement) int {
	const shortest = 6
	touchesSlot := func(inner ir.Statement) bool { return inner.Body != nil || inner.Place.Space == ir.Slot }
	if o.lanes > 1 && o.inRows && !o.Pairs && len(s.Body) <= shortest && s.From.Fixed() && !slices.ContainsFunc(s.Body, touchesSlot) {
		return 4
	}
	return 1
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
		if o.lanes > 1 {
			return fmt.Sprintf("tape[%s]", at)
		}
		if o.shared {
			return fmt.Sprintf("tape[%d * i0 + %s]", o.TapeStep, at)
		}
		at = fmt.Sprintf("%d * i0 + %s", o.TapeStep, p.At.Shift(o.ScratchWords))
	default:
	}
	if o.gpu && !o.shared && !o.Operator {
		return fmt.Sprintf("own[(%s) * %d]", at, ir.Interleaved)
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
	case p.Space == ir.Slot && o.copiesSlots():
		return fmt.Sprintf("%s[%s]", slotName(p.ID, false), p.At)
	case p.Space == ir.Slot && o.lanes > 1:
		return fmt.Sprintf("read_slot(slots + %s, %d, blocks + %d, &lanes)", p.At, o.SlotWords, p.ID)
	}
	return o.word(p, false)
}

func (o *openCL) write(p ir.Place, value string) {
	switch {
	case p.Space == ir.Slot && o.copiesSlots():
		o.line("%s[%s] = %s;", slotName(p.ID, true), p.At, value)
	case p.Space == ir.Slot && o.lanes > 1:
		o.line("write_slot(slots + %s, %d, blocks + %d, &lanes, %s);", p.At, o.SlotWords, p.ID, value)
	case p.Space == ir.Report && o.lanes > 1:
		o.line("write_report(reports + %s, %d, &lanes, %s);", p.At, o.ReportWords, value)
	case p.Space != ir.Variable && o.shared && o.divided == nil:
		o.writeOnce(p, value)
	default:
		o.line("%s = %s;", o.word(p, true), value)
	}
}
