package asm_test

import (
	"testing"

	"github.com/bucy-go/bucy/internal/native/asm"
	"github.com/bucy-go/bucy/internal/native/lower"
	"github.com/bucy-go/bucy/internal/native/x86"
)

// Few machines that run the tests have AVX-512, so what serves its lanes is at least checked as text.
func TestAVX512Lanes(t *testing.T) {
	a := new(x86.AVX512)
	s, r := script{Assembler: a}, asm.Register(9)
	a.Gather(doubles(64), 20, r.At(16), 17)
	s.is("vxorpd zmm20, zmm20, zmm20; kxnorw k1, k0, k0; vgatherdpd zmm20 {k1}, [r9 + 8*ymm17 + 16]")
	a.Gather(singles(64), 2, r.At(1024), 9)
	s.is("vxorps zmm2, zmm2, zmm2; kxnorw k1, k0, k0; vgatherdps zmm2 {k1}, [r9 + 4*zmm9 + 1024]")
	a.Scatter(doubles(64), r.At(16), 3, 28, r.At(8))
	s.is("kmovw k1, [r9 + 8]; vscatterdpd [r9 + 8*ymm3 + 16] {k1}, zmm28")
	a.Scatter(singles(64), r.At(4), 25, 8, r.At(8))
	s.is("kmovw k1, [r9 + 8]; vscatterdps [r9 + 4*zmm25 + 4] {k1}, zmm8")
	a.StoreGreater(singles(64), r.At(8), 4, 0)
	s.is("vpcmpgtd k1, zmm4, zmm0; kmovw eax, k1; mov [r9 + 8], rax")
	for op, name := range []string{asm.AddInt32s: "vpaddd", asm.SubtractInt32s: "vpsubd", asm.MultiplyInt32s: "vpmulld", asm.MinimumInt32s: "vpminsd", asm.MaximumInt32s: "vpmaxsd"} {
		a.Int32s(asm.Int32Op(op), singles(64), 1, 2, 3)
		s.is(name + " zmm1, zmm2, zmm3")
	}
	a.Scale(lower.MulAdd, doubles(64), 20, 3, repeated(r.At(16)))
	s.is("vfmadd213pd zmm20, zmm3, qword ptr [r9 + 16]{1to8}")
	a.Scale(lower.MulSub, singles(64), 2, 30, r.At(128))
	s.is("vfmsub213ps zmm2, zmm30, [r9 + 128]")
	a.Scale(lower.SubMul, doubles(64), 2, 3, asm.Vector(31).Operand())
	s.is("vfnmadd213pd zmm2, zmm3, zmm31")
	a.Operate(lower.Choose, doubles(64), 2, 3, r.At(64))
	s.is("vpternlogq zmm2, zmm3, [r9 + 64], 0xb8")
	a.Operate(lower.Unequal, doubles(64), 0, 0, asm.Vector(1).Operand())
	s.is("vcmpneqpd k1, zmm0, zmm1; vpmovm2q zmm0, k1")
	s.check(t, "-triple=x86_64", "-x86-asm-syntax=intel")
}
