//go:build !noasm

#include "textflag.h"

// func swapControl(word uint32) (was uint32)
TEXT ·swapControl(SB), NOSPLIT, $0-12
	STMXCSR was+8(FP)
	LDMXCSR word+0(FP)
	RET

#define FOUR(a, b, c, d) \
	VFMADD231PD a, a, a; \
	VFMADD231PD b, b, b; \
	VFMADD231PD c, c, c; \
	VFMADD231PD d, d, d

// func spin(turns int, wide bool)
// Each turn is twelve independent multiply-adds of vectors.
TEXT ·spin(SB), NOSPLIT, $0-9
	MOVQ turns+0(FP), CX
	VZEROALL
	CMPB wide+8(FP), $0
	JEQ  narrow

broad:
	FOUR(Z0, Z1, Z2, Z3)
	FOUR(Z4, Z5, Z6, Z7)
	FOUR(Z8, Z9, Z10, Z11)
	DECQ CX
	JNZ  broad
	VZEROUPPER
	RET

narrow:
	FOUR(Y0, Y1, Y2, Y3)
	FOUR(Y4, Y5, Y6, Y7)
	FOUR(Y8, Y9, Y10, Y11)
	DECQ CX
	JNZ  narrow
	VZEROUPPER
	RET
