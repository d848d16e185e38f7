//go:build !noasm

#include "textflag.h"

// STEP combines the values at column AX, in registers of any width.
#define STEP(MUL, FMA, MOV, off, wa, wb, sum) \
	MUL off(SI)(AX*8), wa, sum; \
	FMA off(DX)(AX*8), wb, sum; \
	MOV sum, off(DI)(AX*8)

// func combineAVX2(dst *float64, dstStride int, a *float64, aStride int, b *float64, bStride int, wa, wb *float64, rows, cols int)
TEXT ·combineAVX2(SB), NOSPLIT, $0-80
	MOVQ dst+0(FP), DI
	MOVQ dstStride+8(FP), R8
	MOVQ a+16(FP), SI
	MOVQ aStride+24(FP), R9
	MOVQ b+32(FP), DX
	MOVQ bStride+40(FP), R10
	MOVQ wa+48(FP), R11
	MOVQ wb+56(FP), R12
	MOVQ rows+64(FP), BX
	MOVQ cols+72(FP), CX
	MOVQ CX, R13
	ANDQ $-8, R13 // columns that go eight at a time

row:
	VBROADCASTSD (R11), Y0
	VBROADCASTSD (R12), Y1
	XORQ         AX, AX
	TESTQ        R13, R13
	JZ           four

eight:
	STEP(VMULPD, VFMADD231PD, VMOVUPD, 0, Y0, Y1, Y2)
	STEP(VMULPD, VFMADD231PD, VMOVUPD, 32, Y0, Y1, Y3)
	ADDQ $8, AX
	CMPQ AX, R13
	JLT  eight

four:
	TESTQ $4, CX
	JZ    two
	STEP(VMULPD, VFMADD231PD, VMOVUPD, 0, Y0, Y1, Y2)
	ADDQ  $4, AX

two:
	TESTQ $2, CX
	JZ    one
	STEP(VMULPD, VFMADD231PD, VMOVUPD, 0, X0, X1, X2)
	ADDQ  $2, AX

one:
	TESTQ $1, CX
	JZ    next
	STEP(VMULSD, VFMADD231SD, VMOVSD, 0, X0, X1, X2)

next:
	LEAQ (DI)(R8*8), DI
	LEAQ (SI)(R9*8), SI
	LEAQ (DX)(R10*8), DX
	ADDQ $8, R11
	ADDQ $8, R12
	DECQ BX
	JNZ  row
	VZEROUPPER
	RET
