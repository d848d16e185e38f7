//go:build !noasm

#include "textflag.h"

// A tile keeps its sums in registers, four to a row of 16. Each turn of its
// loop broadcasts one source of each row (SI, moving up) and multiplies it by
// a window of taps (DX, moving down).

#define LOAD(at, a, b, c, d) \
	VMOVUPD (at), a;   \
	VMOVUPD 32(at), b; \
	VMOVUPD 64(at), c; \
	VMOVUPD 96(at), d

#define STORE(at, a, b, c, d) \
	VMOVUPD a, (at);   \
	VMOVUPD b, 32(at); \
	VMOVUPD c, 64(at); \
	VMOVUPD d, 96(at)

#define ONE_ROW(off, a, b, c, d) \
	VFMADD231PD (off+0)(DX), Y12, a;  \
	VFMADD231PD (off+32)(DX), Y12, b; \
	VFMADD231PD (off+64)(DX), Y12, c; \
	VFMADD231PD (off+96)(DX), Y12, d

#define TWO_ROWS(off, a, b) \
	VMOVUPD     off(DX), Y15; \
	VFMADD231PD Y15, Y12, a;  \
	VFMADD231PD Y15, Y13, b

#define THREE_ROWS(off, a, b, c) \
	TWO_ROWS(off, a, b); \
	VFMADD231PD Y15, Y14, c

#define ADVANCE \
	ADDQ $8, SI; \
	SUBQ $8, DX; \
	DECQ CX

// func tile3x16(dst *float64, dstStride int, base *float64, baseStride int, src *float64, srcStride int, taps *float64, count int)
TEXT ·tile3x16(SB), NOSPLIT, $0-64
	MOVQ base+16(FP), BX
	MOVQ baseStride+24(FP), R9
	MOVQ src+32(FP), SI
	MOVQ srcStride+40(FP), R10
	MOVQ taps+48(FP), DX
	MOVQ count+56(FP), CX
	SHLQ $3, R10
	LOAD(BX, Y0, Y1, Y2, Y3)
	LEAQ (BX)(R9*8), BX
	LOAD(BX, Y4, Y5, Y6, Y7)
	LEAQ (BX)(R9*8), BX
	LOAD(BX, Y8, Y9, Y10, Y11)
	TESTQ CX, CX
	JLE   store

loop:
	VBROADCASTSD (SI), Y12
	VBROADCASTSD (SI)(R10*1), Y13
	VBROADCASTSD (SI)(R10*2), Y14
	THREE_ROWS(0, Y0, Y4, Y8)
	THREE_ROWS(32, Y1, Y5, Y9)
	THREE_ROWS(64, Y2, Y6, Y10)
	THREE_ROWS(96, Y3, Y7, Y11)
	ADVANCE
	JNZ loop

store:
	MOVQ dst+0(FP), DI
	MOVQ dstStride+8(FP), R8
	STORE(DI, Y0, Y1, Y2, Y3)
	LEAQ (DI)(R8*8), DI
	STORE(DI, Y4, Y5, Y6, Y7)
	LEAQ (DI)(R8*8), DI
	STORE(DI, Y8, Y9, Y10, Y11)
	VZEROUPPER
	RET

// func tile2x16(dst *float64, dstStride int, base *float64, baseStride int, src *float64, srcStride int, taps *float64, count int)
TEXT ·tile2x16(SB), NOSPLIT, $0-64
	MOVQ base+16(FP), BX
	MOVQ baseStride+24(FP), R9
	MOVQ src+32(FP), SI
	MOVQ srcStride+40(FP), R10
	MOVQ taps+48(FP), DX
	MOVQ count+56(FP), CX
	LOAD(BX, Y0, Y1, Y2, Y3)
	LEAQ (BX)(R9*8), BX
	LOAD(BX, Y4, Y5, Y6, Y7)
	TESTQ CX, CX
	JLE   store

loop:
	VBROADCASTSD (SI), Y12
	VBROADCASTSD (SI)(R10*8), Y13
	TWO_ROWS(0, Y0, Y4)
	TWO_ROWS(32, Y1, Y5)
	TWO_ROWS(64, Y2, Y6)
	TWO_ROWS(96, Y3, Y7)
	ADVANCE
	JNZ loop

store:
	MOVQ dst+0(FP), DI
	MOVQ dstStride+8(FP), R8
	STORE(DI, Y0, Y1, Y2, Y3)
	LEAQ (DI)(R8*8), DI
	STORE(DI, Y4, Y5, Y6, Y7)
	VZEROUPPER
	RET

// func tile1x16(dst, base, src, taps *float64, count int)
TEXT ·tile1x16(SB), NOSPLIT, $0-40
	MOVQ dst+0(FP), DI
	MOVQ base+8(FP), BX
	MOVQ src+16(FP), SI
	MOVQ taps+24(FP), DX
	MOVQ count+32(FP), CX
	LOAD(BX, Y0, Y1, Y2, Y3)

loop:
	VBROADCASTSD (SI), Y12
	ONE_ROW(0, Y0, Y1, Y2, Y3)
	ADVANCE
	JNZ loop

	STORE(DI, Y0, Y1, Y2, Y3)
	VZEROUPPER
	RET

// func tile1x32(dst, base, src, taps *float64, count int)
TEXT ·tile1x32(SB), NOSPLIT, $0-40
	MOVQ dst+0(FP), DI
	MOVQ base+8(FP), BX
	MOVQ src+16(FP), SI
	MOVQ taps+24(FP), DX
	MOVQ count+32(FP), CX
	LOAD(BX, Y0, Y1, Y2, Y3)
	ADDQ $128, BX
	LOAD(BX, Y4, Y5, Y6, Y7)

loop:
	VBROADCASTSD (SI), Y12
	ONE_ROW(0, Y0, Y1, Y2, Y3)
	ONE_ROW(128, Y4, Y5, Y6, Y7)
	ADVANCE
	JNZ loop

	STORE(DI, Y0, Y1, Y2, Y3)
	ADDQ $128, DI
	STORE(DI, Y4, Y5, Y6, Y7)
	VZEROUPPER
	RET
