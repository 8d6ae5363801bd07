//go:build amd64 && (linux || darwin || windows) && !purego

#include "textflag.h"

// func enter(code uintptr, frame *byte) (request int)
TEXT ·enter(SB), NOSPLIT, $8-24
	MOVQ code+0(FP), AX
	MOVQ frame+8(FP), DI
	CALL AX
	MOVQ AX, request+16(FP)
	RET
