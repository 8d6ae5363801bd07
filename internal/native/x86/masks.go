package x86

// A truth is a word of ones or of zeros in a vector register. AVX-512's own mask
// registers would be a second kind to allocate, so just one is used, in passing.
const passing = 1

// Predicate is what a comparison asks. Only Unequal holds of NaN.
type Predicate byte

// The predicates.
const (
	Equal   Predicate = 0
	Less    Predicate = 1
	LessEq  Predicate = 2
	Unequal Predicate = 4
)

// Compare appends dst = whether x and y are so related.
func (a *Assembler) Compare(p Predicate, s Shape, dst, x Vector, y Operand) {
	compare := Opcode{arithmetic, 1, 0xc2}.in(s)
	if !s.Extended() {
		a.withByte(compare, s, dst, x, y, byte(p))
		return
	}
	a.withByte(compare, s, passing, x, y, byte(p))
	a.encode(encoding{prefix: 2, table: 2, code: 0x38, w: compare.w}, s, dst, 0, Vector(passing).Operand())
}

// Choose sets dst to then where truth holds, and leaves it elsewhere.
func (a *Assembler) Choose(s Shape, dst, truth Vector, then Operand) {
	if s.Extended() {
		const secondChoosesThirdOrFirst = 0xb8
		a.withByte(Opcode{byW, 3, 0x25}.in(s), s, dst, truth, then, secondChoosesThirdOrFirst)
		return
	}
	a.withByte(Opcode{byCode, 3, 0x4a}.in(s), s, dst, dst, then, byte(truth)<<4)
}

// onMask appends an instruction on the mask register.
func (a *Assembler) onMask(code byte, o Operand) {
	a.encode(encoding{table: 1, code: code}, Shape{}, passing, 0, o)
}

func (a *Assembler) signs(s Shape, dst Register, of Vector) {
	a.Vector(Opcode{bitwise, 1, 0x50}, s, Vector(dst), 0, of.Operand())
}

// TestAny sets the zero flag unless truth holds in some lane. It may overwrite AX.
func (a *Assembler) TestAny(s Shape, truth Vector) {
	if s.Extended() {
		a.Vector(Opcode{byW, 2, 0x27}, s, passing, truth, truth.Operand())
		a.onMask(0x98, Vector(passing).Operand())
		return
	}
	a.signs(s, AX, truth)
	a.Immediate(TestBits, AX.Operand(), 1<<s.Lanes()-1)
}

// StoreGreater stores 64 bits, one for each int32 of x that is greater than y's. It may overwrite x and AX.
func (a *Assembler) StoreGreater(s Shape, to Operand, x, y Vector) {
	if greater := (Opcode{byW, 1, 0x66}); s.Extended() {
		a.Vector(greater, s, passing, x, y.Operand())
		a.encode(encoding{table: 1, code: 0x93}, Shape{}, Vector(AX), 0, Vector(passing).Operand())
	} else {
		a.Vector(greater, s, x, x, y.Operand())
		a.signs(s, AX, x)
	}
	a.General(Store, AX, to)
}

// Gather loads each lane from its own address, whose index is a vector of int32.
// That, dst and spare must be three registers.
func (a *Assembler) Gather(s Shape, dst Vector, from Operand, spare Vector) {
	e := Opcode{byW, 2, 0x92}.in(s)
	a.Clear(s, dst) // or it would wait for what dst held
	if s.Extended() {
		a.encode(encoding{table: 1, code: 0x46}, Shape{Bytes: 32}, passing, 0, Vector(0).Operand())
		e.mask, e.oneWord, spare = passing, true, 0
	} else {
		a.Vector(Opcode{byW, 1, 0x76}, Shape{4, s.Bytes}, spare, spare, spare.Operand())
	}
	a.encode(e, s, dst, spare, from)
}

// Scatter stores each lane that has its bit in lanes at its own address. It needs AVX-512.
func (a *Assembler) Scatter(s Shape, to Operand, src Vector, lanes Operand) {
	e := Opcode{byW, 2, 0xa2}.in(s)
	e.mask, e.oneWord = passing, true
	a.onMask(0x90, lanes)
	a.encode(e, s, src, 0, to)
}
