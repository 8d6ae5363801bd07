package asm_test

import (
	"strings"
	"testing"

	"github.com/bucy-go/bucy/internal/native/arm64"
	"github.com/bucy-go/bucy/internal/native/asm"
	"github.com/bucy-go/bucy/internal/native/lower"
)

func TestARM64Integers(t *testing.T) {
	s, r := script{Assembler: new(arm64.Assembler)}, asm.Register(19)
	s.Integer(asm.Load, 26, r.At(32760))
	s.is("ldr x26, [x19, #32760]")
	s.Integer(asm.Load, 26, r.At(32768))
	s.is("mov x6, #32768; ldr x26, [x19, x6]")
	s.Integer(asm.Store, 26, r.At(-256))
	s.is("stur x26, [x19, #-256]")
	s.Integer(asm.Store, 26, r.At(-0x12348))
	s.is("mov x6, #-0x2348; movk x6, #0xfffe, lsl #16; str x26, [x19, x6]")
	s.Integer(asm.Load, 26, r.Operand())
	s.is("mov x26, x19")
	s.Integer(asm.LoadSigned32, 9, r.At(12))
	s.is("ldrsw x9, [x19, #12]")
	s.Integer(asm.AddInteger, 9, r.At(8))
	s.is("ldr x7, [x19, #8]; add x9, x9, x7")
	s.Integer(asm.Compare, 9, r.Operand())
	s.is("cmp x9, x19")
	s.Integer(asm.LoadIfLess, 9, r.Operand())
	s.is("csel x9, x19, x9, lt")
	s.Integer(asm.LoadIfGreater, 9, r.Operand())
	s.is("csel x9, x19, x9, gt")
	s.Immediate(asm.Set, r.At(0), 0x12345678)
	s.is("mov x8, #0x5678; movk x8, #0x1234, lsl #16; str x8, [x19]")
	s.Immediate(asm.Set, r.Operand(), -1)
	s.is("mov x19, #-1")
	s.Immediate(asm.Increase, r.At(0), -4095)
	s.is("ldr x7, [x19]; subs x7, x7, #4095; str x7, [x19]")
	s.Immediate(asm.Increase, r.Operand(), 4096)
	s.is("mov x8, #4096; adds x19, x19, x8")
	s.Immediate(asm.CompareWith, r.Operand(), 5)
	s.is("cmp x19, #5")
	s.Immediate(asm.CompareWith, r.Operand(), -5)
	s.is("cmn x19, #5")
	s.Immediate(asm.TestBits, r.Operand(), 4)
	s.is("mov x8, #4; tst x19, x8")
	s.Multiple(9, r.Operand(), -24)
	s.is("mov x8, #-24; mul x9, x19, x8")
	s.check(t, "-triple=aarch64")
}

func TestARM64Jumps(t *testing.T) {
	const reach = 1 << 20
	s := script{Assembler: new(arm64.Assembler)}
	s.Enter()
	s.is("start: adr x5, start; adds x5, x5, #0")
	forwards := s.Jump(asm.IfNotLess)
	s.is("b.lt .+8; b end")
	s.Literals(8, make([]uint64, reach/16-1))
	s.is(".space (1 << 20) - 16")
	s.JumpBack(asm.IfZero, 0)
	s.is("b.eq start")
	s.JumpBack(asm.IfZero, 0)
	s.is("b.ne .+8; b start")
	s.JumpBack(asm.Always, 0)
	s.is("b start")
	s.Land(forwards)
	s.JumpThrough(asm.Register(0).At(8))
	s.is("end: ldr x7, [x0, #8]; br x7")
	s.Return()
	s.is("ret")
	s.check(t, "-triple=aarch64")
}

func TestARM64Arithmetic(t *testing.T) {
	s := script{Assembler: new(arm64.Assembler)}
	for shape, names := range map[asm.Shape]*strings.Replacer{
		singles(4):  strings.NewReplacer("D", "s30", "X", "s17", "Y", "s2"),
		doubles(8):  strings.NewReplacer("D", "d30", "X", "d17", "Y", "d2"),
		singles(16): strings.NewReplacer("D", "v30.4s", "X", "v17.4s", "Y", "v2.4s"),
		doubles(16): strings.NewReplacer("D", "v30.2d", "X", "v17.2d", "Y", "v2.2d"),
	} {
		lines := map[lower.Op]string{
			lower.Add: "fadd D, X, Y", lower.Sub: "fsub D, X, Y", lower.Mul: "fmul D, X, Y", lower.Div: "fdiv D, X, Y",
			lower.Less: "fcmgt D, Y, X", lower.LessEq: "fcmge D, Y, X", lower.Equal: "fcmeq D, X, Y",
			lower.Unequal: "fcmeq D, X, Y; mvn v30.16b, v30.16b", lower.Choose: "bit v30.16b, v2.16b, v17.16b",
			lower.And: "and v30.16b, v17.16b, v2.16b", lower.AndNot: "bic v30.16b, v2.16b, v17.16b",
			lower.Or: "orr v30.16b, v17.16b, v2.16b", lower.Xor: "eor v30.16b, v17.16b, v2.16b",
			lower.MulAdd: "fmla D, X, Y", lower.SubMul: "fmls D, X, Y",
		}
		if shape.Scalar() {
			lines[lower.MulAdd], lines[lower.SubMul] = "fmadd D, X, Y, D", "fmsub D, X, Y, D"
		}
		for op, line := range lines {
			s.Operate(op, shape, 30, 17, asm.Vector(2).Operand())
			s.is(names.Replace(line))
		}
		s.Sqrt(shape, 30, 17)
		s.Round(shape, 30, 17)
		s.is(names.Replace("fsqrt D, X; frintn D, X"))
	}
	s.Operate(lower.Max, doubles(16), 1, 2, asm.Vector(3).Operand())
	s.is("fcmgt v31.2d, v2.2d, v3.2d; bsl v31.16b, v2.16b, v3.16b; mov v1.16b, v31.16b")
	s.Operate(lower.MulSub, singles(16), 1, 2, asm.Vector(3).Operand())
	s.is("fneg v31.4s, v1.4s; fmla v31.4s, v2.4s, v3.4s; mov v1.16b, v31.16b")
	s.Operate(lower.MulSub, doubles(8), 1, 2, asm.Vector(3).Operand())
	s.is("fneg d31, d1; fmadd d31, d2, d3, d31; mov v1.16b, v31.16b")
	s.Shift(doubles(16), 1, 2, 62)
	s.is("shl v1.2d, v2.2d, #62")
	s.Shift(singles(16), 1, 2, -23)
	s.is("ushr v1.4s, v2.4s, #23")
	s.Convert(doubles(16), 1, 9)
	s.is("scvtf d1, x9; dup v1.2d, v1.d[0]")
	s.Convert(singles(16), 1, 9)
	s.is("scvtf s1, x9; dup v1.4s, v1.s[0]")
	s.Clear(doubles(16), 20)
	s.is("movi v20.2d, #0")
	s.TestAny(doubles(16), 20)
	s.is("umaxv s31, v20.4s; fmov w1, s31; tst x1, x1")
	s.check(t, "-triple=aarch64")
}

func TestARM64Lanes(t *testing.T) {
	s, r := script{Assembler: new(arm64.Assembler)}, asm.Register(19)
	s.Load(doubles(16), 20, r.At(65520))
	s.is("ldr q20, [x19, #65520]")
	s.Load(doubles(16), 20, r.At(264))
	s.is("mov x6, #264; ldr q20, [x19, x6]")
	s.Load(doubles(16), 20, repeated(r.At(8)))
	s.is("add x6, x19, #8; ld1r {v20.2d}, [x6]")
	s.Load(singles(16), 20, repeated(r.At(0)))
	s.is("ld1r {v20.4s}, [x19]")
	s.Store(singles(4), r.At(8), 20)
	s.is("str s20, [x19, #8]")
	s.LoadRun(20, 0, r.At(8))
	s.is("ldur q20, [x19, #8]")
	s.StoreRun(r.At(32), 20, 0)
	s.is("str q20, [x19, #32]")
	s.LoadLane(doubles(16), 20, 1, r.At(8), 3)
	s.is("ldr d3, [x19, #8]; mov v20.d[1], v3.d[0]")
	s.LoadLane(singles(16), 20, 3, r.At(8), 3)
	s.is("ldr s3, [x19, #8]; mov v20.s[3], v3.s[0]")
	s.Interleave(singles(16), 1, 2, 3, false)
	s.is("zip1 v1.4s, v2.4s, v3.4s")
	s.Interleave(doubles(16), 1, 2, 3, true)
	s.is("zip2 v1.2d, v2.2d, v3.2d")
	for op, name := range []string{asm.AddInt32s: "add", asm.SubtractInt32s: "sub", asm.MultiplyInt32s: "mul", asm.MinimumInt32s: "smin", asm.MaximumInt32s: "smax"} {
		s.Int32s(asm.Int32Op(op), singles(16), 1, 2, 3)
		s.is(name + " v1.4s, v2.4s, v3.4s")
	}
	s.StoreGreater(singles(16), r.At(8), 2, 3)
	s.is("cmgt v2.4s, v2.4s, v3.4s; xtn v2.4h, v2.4s; xtn v2.8b, v2.8h; mov x1, #0x201; movk x1, #0x804, lsl #16;" +
		"fmov s31, w1; and v2.16b, v2.16b, v31.16b; addv b2, v2.8b; str d2, [x19, #8]")
	s.check(t, "-triple=aarch64")
}
