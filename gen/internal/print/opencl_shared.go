package print

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/bucy-go/bucy/internal/ir"
)

// A CPU's driver copies all that lies between barriers into loops over the work-items. PoCL takes a minute
// over that with the divided loops inlined, and miscompiles a branch on the work-item. So there they are kept
// apart, and are not static, which would let it fold a local array's address into them.
const sharedPrelude = `#if defined(__x86_64__) || defined(__aarch64__)
#define APART __attribute__((noinline))
#else
#define APART static
#endif
APART void put_local(local real *to, real value, int me) { if (me == 0) *to = value; }
APART void put_global(global real *to, real value, int me) { if (me == 0) *to = value; }
`

// writeOnce leaves to the first work-item a value that all have.
func (o *openCL) writeOnce(p ir.Place, value string) {
	space := "global"
	if p.Space == ir.Array {
		space = o.arraySpace()
	}
	o.line("put_%s(&%s, %s, me);", space, o.word(p, true), value)
}

// arraySpace is local while the arrays take half of what every device has, which leaves room for several groups.
func (o *openCL) arraySpace() string {
	const mostLocalBytes = 16 << 10
	if o.ScratchWords*o.Bits/8 <= mostLocalBytes {
		return "local"
	}
	return "global"
}

// blockForGroup gives each work-group of a launch one block.
func (o *openCL) blockForGroup() {
	o.line("global real *tape = scratch + get_group_id(0) * (size_t)scratchWords + %d;", o.ScratchWords)
	if o.arraySpace() == "local" {
		o.line("local real own[%d];", max(1, o.ScratchWords))
	} else {
		o.line("global real *own = tape - %d;", o.ScratchWords)
	}
	o.line("const int me = get_local_id(0), crew = get_local_size(0), group = first + get_group_id(0);")
	o.line("if (group >= end) return;")
	o.findBlock()
	o.body(o.Together())
}

// dividedLoop runs a nest of two as one loop, which idles fewer work-items. It puts that in a function.
func (o *openCL) dividedLoop(s ir.Statement) {
	counter := ir.CounterName(s.Counter)
	if o.divided != nil {
		o.line("const int %s = %s + turn %% %d * %d;", counter, s.From, o.divided.Inner, s.Step)
		o.open("if (%s < %s)", counter, s.To)
		o.block(s.Body)
		o.close()
		return
	}
	loop, inner := &openCL{Program: o.Program, names: o.names, masks: o.masks, lanes: 1, gpu: true, shared: true, divided: s.Range, depth: 1}, max(1, s.Inner)
	loop.line("#pragma unroll 1")
	loop.open("for (uint turn = me; (int)turn < (%s) / %d * %d; turn += crew)", s.To.Plus(s.From.Times(-1)).Shift(s.Step-1), s.Step, inner)
	loop.line("const int %s = %s + turn / %d * %d;", counter, s.From, inner, s.Step)
	loop.block(s.Body)
	loop.close()
	o.outline(fmt.Sprintf("loop%d", s.Counter), loop.String())
}

var (
	mentioned = regexp.MustCompile(`\b([virs]\d+|own|tape|slots|reports|constants|block|group|me|crew)\b`)
	assigned  = regexp.MustCompile(`\b([vir]\d+) = `)
)

// outline makes a function of some code and calls it. What the code sets is its own, and all else that it names is an argument.
func (o *openCL) outline(function, code string) {
	seen, variables := map[string]bool{}, ""
	for _, match := range assigned.FindAllStringSubmatch(code, -1) {
		if name := match[1]; name[0] == 'r' && !seen[name] {
			variables += "\trealv " + name + ";\n"
		}
		seen[match[1]] = true
	}
	var arguments, parameters []string
	for _, name := range mentioned.FindAllString(code, -1) {
		if !seen[name] {
			seen[name], arguments, parameters = true, append(arguments, name), append(parameters, o.typeOf(name)+name)
		}
	}
	fmt.Fprintf(&o.functions, "APART void %s(%s) {\n%s%s}\n", function, strings.Join(parameters, ", "), variables, code)
	o.line("%s(%s);", function, strings.Join(arguments, ", "))
}

func (o *openCL) typeOf(name string) string {
	switch {
	case name == "own":
		return o.arraySpace() + " real *"
	case name == "constants":
		return "global const real *"
	case name == "block":
		return "global const int *"
	case name == "tape" || name == "reports" || name[0] == 's':
		return "global real *"
	case o.masks[name]:
		return "mask "
	case name[0] == 'v' || name[0] == 'r':
		return "realv "
	}
	return "int "
}
