//go:build (linux || darwin) && !purego

#include "textflag.h"

// Darwin does not let a program ask the size of a cache line, and no processor's is less than this.
#define LINE 16

// func publish(code []byte)
TEXT ·publish(SB), NOSPLIT, $0-24
	MOVD code_base+0(FP), R0
	MOVD code_len+8(FP), R1
	ADD  R0, R1
	MOVD R0, R2

clean:
	DC   CVAU, R2
	ADD  $LINE, R2
	CMP  R1, R2
	BLO  clean
	DSB  $11

invalidate:
	WORD $0xd50b7520 // IC IVAU, R0, which Go's assembler lacks
	ADD  $LINE, R0
	CMP  R1, R0
	BLO  invalidate
	DSB  $11
	RET
