//go:build (linux || darwin || windows) && !purego

#include "textflag.h"

// func enter(code uintptr, frame *byte) (request int)
TEXT ·enter(SB), NOSPLIT, $8-24
	MOVD code+0(FP), R2
	MOVD frame+8(FP), R0
	ISB  $15 // another core may have published the code
	CALL (R2)
	MOVD R1, request+16(FP)
	RET
