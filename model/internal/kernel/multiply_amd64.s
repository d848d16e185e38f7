//go:build !noasm

#include "textflag.h"

#define HALF_ROW(at, left) \
	VBROADCASTSD at, Y10; \
	VFMADD231PD  Y8, Y10, left

#define ROW(at, left, right) \
	HALF_ROW(at, left); \
	VFMADD231PD Y9, Y10, right

#define ROW_OF_TWELVE(at, left, middle, right) \
	VBROADCASTSD at, Y15;          \
	VFMADD231PD  Y12, Y15, left;   \
	VFMADD231PD  Y13, Y15, middle; \
	VFMADD231PD  Y14, Y15, right

#define LOAD_TWELVE(left, middle, right) \
	VMOVUPD (R13), left;     \
	VMOVUPD 32(R13), middle; \
	VMOVUPD 64(R13), right;  \
	ADDQ    R8, R13

#define STORE_TWELVE(left, middle, right) \
	VMOVUPD left, (R13);     \
	VMOVUPD middle, 32(R13); \
	VMOVUPD right, 64(R13);  \
	ADDQ    R8, R13

// func multiplyAVX2(dst *float64, dstStride int, a *float64, aStride int, b *float64, bStride int, inner, cols int)
// It does four rows, twelve columns at a time and then any last eight or four.
TEXT ·multiplyAVX2(SB), NOSPLIT, $0-64
	MOVQ dst+0(FP), DI
	MOVQ dstStride+8(FP), R8
	MOVQ aStride+24(FP), R9
	MOVQ b+32(FP), BX
	MOVQ bStride+40(FP), R10
	MOVQ cols+56(FP), AX
	SHLQ $3, R8
	SHLQ $3, R9
	SHLQ $3, R10
	LEAQ (R8)(R8*2), R11
	LEAQ (R9)(R9*2), R12

tile:
	MOVQ    a+16(FP), SI
	MOVQ    BX, DX
	MOVQ    inner+48(FP), CX
	CMPQ    AX, $8
	JLT     half
	JEQ     eight
	CMPQ    AX, $16 // which go better as twice eight
	JEQ     eight
	MOVQ    DI, R13
	LOAD_TWELVE(Y0, Y1, Y2)
	LOAD_TWELVE(Y3, Y4, Y5)
	LOAD_TWELVE(Y6, Y7, Y8)
	LOAD_TWELVE(Y9, Y10, Y11)

twelveLoop:
	VMOVUPD (DX), Y12
	VMOVUPD 32(DX), Y13
	VMOVUPD 64(DX), Y14
	ROW_OF_TWELVE((SI), Y0, Y1, Y2)
	ROW_OF_TWELVE((SI)(R9*1), Y3, Y4, Y5)
	ROW_OF_TWELVE((SI)(R9*2), Y6, Y7, Y8)
	ROW_OF_TWELVE((SI)(R12*1), Y9, Y10, Y11)
	ADDQ    $8, SI
	ADDQ    R10, DX
	DECQ    CX
	JNZ     twelveLoop

	MOVQ DI, R13
	STORE_TWELVE(Y0, Y1, Y2)
	STORE_TWELVE(Y3, Y4, Y5)
	STORE_TWELVE(Y6, Y7, Y8)
	STORE_TWELVE(Y9, Y10, Y11)
	ADDQ $96, DI
	ADDQ $96, BX
	SUBQ $12, AX
	JNZ  tile
	VZEROUPPER
	RET

eight:
	VMOVUPD (DI), Y0
	VMOVUPD 32(DI), Y1
	VMOVUPD (DI)(R8*1), Y2
	VMOVUPD 32(DI)(R8*1), Y3
	VMOVUPD (DI)(R8*2), Y4
	VMOVUPD 32(DI)(R8*2), Y5
	VMOVUPD (DI)(R11*1), Y6
	VMOVUPD 32(DI)(R11*1), Y7

loop:
	VMOVUPD (DX), Y8
	VMOVUPD 32(DX), Y9
	ROW((SI), Y0, Y1)
	ROW((SI)(R9*1), Y2, Y3)
	ROW((SI)(R9*2), Y4, Y5)
	ROW((SI)(R12*1), Y6, Y7)
	ADDQ    $8, SI
	ADDQ    R10, DX
	DECQ    CX
	JNZ     loop

	VMOVUPD Y0, (DI)
	VMOVUPD Y1, 32(DI)
	VMOVUPD Y2, (DI)(R8*1)
	VMOVUPD Y3, 32(DI)(R8*1)
	VMOVUPD Y4, (DI)(R8*2)
	VMOVUPD Y5, 32(DI)(R8*2)
	VMOVUPD Y6, (DI)(R11*1)
	VMOVUPD Y7, 32(DI)(R11*1)
	ADDQ    $64, DI
	ADDQ    $64, BX
	SUBQ    $8, AX
	JNZ     tile
	VZEROUPPER
	RET

half:
	VMOVUPD (DI), Y0
	VMOVUPD (DI)(R8*1), Y2
	VMOVUPD (DI)(R8*2), Y4
	VMOVUPD (DI)(R11*1), Y6

halfLoop:
	VMOVUPD (DX), Y8
	HALF_ROW((SI), Y0)
	HALF_ROW((SI)(R9*1), Y2)
	HALF_ROW((SI)(R9*2), Y4)
	HALF_ROW((SI)(R12*1), Y6)
	ADDQ    $8, SI
	ADDQ    R10, DX
	DECQ    CX
	JNZ     halfLoop

	VMOVUPD Y0, (DI)
	VMOVUPD Y2, (DI)(R8*1)
	VMOVUPD Y4, (DI)(R8*2)
	VMOVUPD Y6, (DI)(R11*1)
	VZEROUPPER
	RET

#define MASKED(MOVE, at, a, b, c, d) \
	MOVE(0 at, K1, a);   \
	MOVE(64 at, K2, b);  \
	MOVE(128 at, K3, c); \
	MOVE(192 at, K4, d)

#define GET(at, mask, to) VMOVUPD.Z at, mask, to
#define PUT(at, mask, from) VMOVUPD from, mask, at

#define FOUR_ROWS(MOVE) \
	MASKED(MOVE, (DI), Z0, Z1, Z2, Z3);         \
	MASKED(MOVE, (DI)(R8*1), Z4, Z5, Z6, Z7);   \
	MASKED(MOVE, (DI)(R8*2), Z8, Z9, Z10, Z11); \
	MASKED(MOVE, (DI)(R11*1), Z16, Z17, Z18, Z19)

#define WIDE_ROW(at, a, b, c, d) \
	VBROADCASTSD at, Z24;     \
	VFMADD231PD  Z20, Z24, a; \
	VFMADD231PD  Z21, Z24, b; \
	VFMADD231PD  Z22, Z24, c; \
	VFMADD231PD  Z23, Z24, d

// func multiplyAVX512(dst *float64, dstStride int, a *float64, aStride int, b *float64, bStride int, inner, cols int)
// It does four rows, up to 32 columns at a time.
TEXT ·multiplyAVX512(SB), NOSPLIT, $0-64
	MOVQ dst+0(FP), DI
	MOVQ dstStride+8(FP), R8
	MOVQ aStride+24(FP), R9
	MOVQ b+32(FP), BX
	MOVQ bStride+40(FP), R10
	MOVQ cols+56(FP), AX
	SHLQ $3, R8
	SHLQ $3, R9
	SHLQ $3, R10
	LEAQ (R8)(R8*2), R11
	LEAQ (R9)(R9*2), R12

tile:
	MOVQ     $32, CX
	CMPQ     AX, CX
	CMOVQLT  AX, CX
	MOVQ     $1, DX
	SHLQ     CX, DX
	DECQ     DX
	KMOVD    DX, K1
	KSHIFTRD $8, K1, K2
	KSHIFTRD $16, K1, K3
	KSHIFTRD $24, K1, K4
	MOVQ     a+16(FP), SI
	MOVQ     BX, DX
	MOVQ     inner+48(FP), CX
	FOUR_ROWS(GET)

loop:
	MASKED(GET, (DX), Z20, Z21, Z22, Z23)
	WIDE_ROW((SI), Z0, Z1, Z2, Z3)
	WIDE_ROW((SI)(R9*1), Z4, Z5, Z6, Z7)
	WIDE_ROW((SI)(R9*2), Z8, Z9, Z10, Z11)
	WIDE_ROW((SI)(R12*1), Z16, Z17, Z18, Z19)
	ADDQ $8, SI
	ADDQ R10, DX
	DECQ CX
	JNZ  loop

	FOUR_ROWS(PUT)
	ADDQ $256, DI
	ADDQ $256, BX
	SUBQ $32, AX
	JGT  tile
	VZEROUPPER
	RET
