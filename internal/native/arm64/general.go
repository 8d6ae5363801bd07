package arm64

import (
	"encoding/binary"

	"github.com/bucy-go/bucy/internal/native/asm"
)

// Instructions on 64 bits, and the bits that vary an addition.
const (
	addRegisters, addImmediate = 0x8b000000, 0x91000000
	subtracting, settingFlags  = 1 << 30, 1 << 29
	orRegisters, testRegisters = 0xaa000000, 0xea000000
	multiplyRegisters          = 0x9b007c00
	chooseRegister             = 0x9a800000
)

// The codes of conditions. The lowest bit turns each into its opposite.
const (
	equal   = 0
	less    = 11
	greater = 12
)

// set gives a register a number of 32 bits, with its sign.
func (a *Assembler) set(r asm.Register, n int) {
	const setLow, setNotLow, setSecond = 0xd2800000, 0x92800000, 0xf2a00000
	if n >= 0 {
		a.word(setLow | uint32(uint16(n))<<5 | uint32(r))
	} else {
		a.word(setNotLow | uint32(^uint16(n))<<5 | uint32(r))
	}
	if high := n >> 16; high != 0 && high != -1 {
		a.word(setSecond | uint32(uint16(high))<<5 | uint32(r))
	}
}

func (a *Assembler) addNumber(variant uint32, dst, x asm.Register, n int) {
	switch {
	case max(n, -n) >= 1<<12:
		a.set(number, n)
		emit(a, addRegisters|variant, dst, x, number)
	case n < 0:
		emit(a, addImmediate|variant^subtracting|uint32(-n)<<10, dst, x, 0)
	default:
		emit(a, addImmediate|variant|uint32(n)<<10, dst, x, 0)
	}
}

// fetch returns a register that has an operand.
func (a *Assembler) fetch(o asm.Operand) asm.Register {
	if o.Kind == asm.Direct {
		return asm.Register(o.Base)
	}
	move(a, loadInteger, fetched, o)
	return fetched
}

// put gives an operand the value of a register.
func (a *Assembler) put(o asm.Operand, r asm.Register) {
	if o.Kind != asm.Direct {
		move(a, storeInteger, r, o)
	} else if o != r.Operand() {
		emit(a, orRegisters, asm.Register(o.Base), zero, r)
	}
}

func (a *Assembler) Integer(op asm.IntegerOp, r asm.Register, o asm.Operand) {
	switch op {
	case asm.Load:
		if o.Kind == asm.Direct {
			a.put(r.Operand(), asm.Register(o.Base))
		} else {
			move(a, loadInteger, r, o)
		}
	case asm.Store:
		a.put(o, r)
	case asm.LoadSigned32:
		move(a, loadSigned32, r, o)
	case asm.AddInteger:
		emit(a, addRegisters, r, r, a.fetch(o))
	case asm.Compare:
		emit(a, addRegisters|subtracting|settingFlags, zero, r, a.fetch(o))
	case asm.LoadIfLess:
		emit(a, chooseRegister|less<<12, r, a.fetch(o), r)
	case asm.LoadIfGreater:
		emit(a, chooseRegister|greater<<12, r, a.fetch(o), r)
	}
}

func (a *Assembler) Immediate(op asm.ImmediateOp, o asm.Operand, n int) {
	switch op {
	case asm.Set:
		r := number
		if o.Kind == asm.Direct {
			r = asm.Register(o.Base)
		}
		a.set(r, n)
		a.put(o, r)
	case asm.Increase:
		r := a.fetch(o)
		a.addNumber(settingFlags, r, r, n)
		a.put(o, r)
	case asm.CompareWith:
		a.addNumber(subtracting|settingFlags, zero, a.fetch(o), n)
	case asm.TestBits:
		a.set(number, n)
		emit(a, testRegisters, zero, a.fetch(o), number)
	}
}

func (a *Assembler) Multiple(r asm.Register, o asm.Operand, n int) {
	a.set(number, n)
	emit(a, multiplyRegisters, r, a.fetch(o), number)
}

// A branch reaches 128 MB, but one with a condition only 1 MB.
const (
	branch, branchIf = 0x14000000, 0x54000000
	nearBytes        = 1 << 20
)

var conditions = [...]uint32{asm.IfZero: equal, asm.IfNotZero: equal ^ 1, asm.IfLess: less, asm.IfNotLess: less ^ 1}

func (a *Assembler) branchNear(condition uint32, bytes int) {
	a.word(branchIf | uint32(bytes/4)&(1<<19-1)<<5 | condition)
}

// Jump does not yet know how far it goes, so its condition only skips a branch.
func (a *Assembler) Jump(when asm.Condition) asm.Jump {
	if when != asm.Always {
		a.branchNear(conditions[when]^1, 8)
	}
	a.word(branch)
	return asm.Jump(len(a.code))
}

func (a *Assembler) aim(j asm.Jump, target int) {
	at := int(j) - 4
	binary.LittleEndian.PutUint32(a.code[at:], branch|uint32((target-at)/4)&(1<<26-1))
}

func (a *Assembler) Land(j asm.Jump) { a.aim(j, len(a.code)) }

func (a *Assembler) JumpBack(when asm.Condition, target int) {
	if when != asm.Always && len(a.code)-target <= nearBytes {
		a.branchNear(conditions[when], target-len(a.code))
		return
	}
	a.aim(a.Jump(when), target)
}

func (a *Assembler) JumpThrough(o asm.Operand) { a.word(0xd61f0000 | uint32(a.fetch(o))<<5) }
