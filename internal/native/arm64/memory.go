package arm64

import "github.com/bucy-go/bucy/internal/native/asm"

// transfer is a load or a store, in the form whose offset counts bytes.
type transfer struct {
	code  uint32
	bytes int
}

var (
	loadInteger  = transfer{0xf8400000, 8}
	storeInteger = transfer{0xf8000000, 8}
	loadSigned32 = transfer{0xb8800000, 4}
)

// storeVector is for the lowest 4, 8 or 16 bytes.
func storeVector(bytes int) transfer {
	switch bytes {
	case 4:
		return transfer{0xbc000000, 4}
	case 8:
		return transfer{0xfc000000, 8}
	}
	return transfer{0x3c800000, vectorBytes}
}

func loadVector(bytes int) transfer { return transfer{storeVector(bytes).code | 1<<22, bytes} }

// move appends a transfer between a register and memory. It leaves the flags alone.
func move[R asm.Register | asm.Vector](a *Assembler, t transfer, r R, o asm.Operand) {
	const scaledOffset, registerOffset = 0x01000000, 0x00206800
	base, offset := asm.Register(o.Base), int(o.Offset)
	switch aligned := offset >= 0 && offset%t.bytes == 0; {
	case aligned && offset/t.bytes < 1<<12:
		emit(a, t.code|scaledOffset|uint32(offset/t.bytes)<<10, r, base, 0)
	case offset >= -256 && offset < 256:
		emit(a, t.code|uint32(offset)&511<<12, r, base, 0)
	default:
		a.set(farAddress, offset)
		emit(a, t.code|registerOffset, r, base, farAddress)
	}
}

// addressOf returns a register that points at memory, for the instructions that take no offset.
func (a *Assembler) addressOf(o asm.Operand) asm.Register {
	base := asm.Register(o.Base)
	if o.Offset == 0 {
		return base
	}
	a.addNumber(0, farAddress, base, int(o.Offset))
	return farAddress
}

func (a *Assembler) Load(s asm.Shape, dst asm.Vector, from asm.Operand) {
	if from.Broadcast && !s.Scalar() {
		const loadAndRepeat = 0x4d40c800
		emit(a, loadAndRepeat|double(s)<<10, dst, a.addressOf(from), 0)
		return
	}
	move(a, loadVector(s.Bytes), dst, from)
}

func (a *Assembler) Store(s asm.Shape, to asm.Operand, src asm.Vector) {
	move(a, storeVector(s.Bytes), src, to)
}

func (a *Assembler) LoadLane(s asm.Shape, dst asm.Vector, lane int, from asm.Operand, spare asm.Vector) {
	const insert = 0x6e000400
	if lane == 0 {
		move(a, loadVector(s.Word), dst, from)
		return
	}
	move(a, loadVector(s.Word), spare, from)
	emit(a, insert|uint32((2*lane+1)*s.Word)<<16, dst, spare, 0)
}

// LoadRun loads the whole vector, which is its only part.
func (a *Assembler) LoadRun(dst asm.Vector, _ int, from asm.Operand) {
	move(a, loadVector(vectorBytes), dst, from)
}

func (a *Assembler) StoreRun(to asm.Operand, src asm.Vector, _ int) {
	move(a, storeVector(vectorBytes), src, to)
}
