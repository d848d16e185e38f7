//go:build !noasm

#include "textflag.h"

// These are the tiles of convolve_amd64.s for AVX-512: up to five rows of 32 or
// of 16 sums. A tile's rows are a list of macro calls, which loading, summing
// and storing each go through.

#define ROWS1(F) F((SI), Z0, Z1, Z2, Z3)
#define ROWS2(F) ROWS1(F); F((SI)(R10*1), Z4, Z5, Z6, Z7)
#define ROWS3(F) ROWS2(F); F((SI)(R10*2), Z8, Z9, Z10, Z11)
#define ROWS4(F) ROWS3(F); F((SI)(R11*1), Z12, Z13, Z14, Z16)
#define ROWS5(F) ROWS4(F); F((SI)(R10*4), Z17, Z18, Z19, Z20)

#define LOAD16(src, a, b, c, d) VMOVUPD (BX), a; VMOVUPD 64(BX), b; LEAQ (BX)(R9*8), BX
#define LOAD32(src, a, b, c, d) VMOVUPD 128(BX), c; VMOVUPD 192(BX), d; LOAD16(src, a, b, c, d)

#define TAPS16 VMOVUPD (DX), Z24; VMOVUPD 64(DX), Z25
#define TAPS32 TAPS16; VMOVUPD 128(DX), Z26; VMOVUPD 192(DX), Z27

#define SUM16(src, a, b, c, d) VBROADCASTSD src, Z28; VFMADD231PD Z24, Z28, a; VFMADD231PD Z25, Z28, b
#define SUM32(src, a, b, c, d) SUM16(src, a, b, c, d); VFMADD231PD Z26, Z28, c; VFMADD231PD Z27, Z28, d

#define STORE16(src, a, b, c, d) VMOVUPD a, (DI); VMOVUPD b, 64(DI); LEAQ (DI)(R8*8), DI
#define STORE32(src, a, b, c, d) VMOVUPD c, 128(DI); VMOVUPD d, 192(DI); STORE16(src, a, b, c, d)

#define TILE(loop, ROWS, LOAD, TAPS, SUM, STORE) \
	ROWS(LOAD);  \
loop:                \
	TAPS;        \
	ROWS(SUM);   \
	ADDQ $8, SI; \
	SUBQ $8, DX; \
	DECQ CX;     \
	JNZ  loop;   \
	ROWS(STORE); \
	VZEROUPPER;  \
	RET

// func tileAVX512(dst *float64, dstStride int, base *float64, baseStride int, src *float64, srcStride int, taps *float64, count, shape int)
// The shape is the tile's width plus its height.
TEXT ·tileAVX512(SB), NOSPLIT, $0-72
	MOVQ dst+0(FP), DI
	MOVQ dstStride+8(FP), R8
	MOVQ base+16(FP), BX
	MOVQ baseStride+24(FP), R9
	MOVQ src+32(FP), SI
	MOVQ srcStride+40(FP), R10
	MOVQ taps+48(FP), DX
	MOVQ count+56(FP), CX
	MOVQ shape+64(FP), AX
	SHLQ $3, R10
	LEAQ (R10)(R10*2), R11

	CMPQ AX, $37
	JNE  not5x32
	TILE(loop5x32, ROWS5, LOAD32, TAPS32, SUM32, STORE32)

not5x32:
	CMPQ AX, $36
	JNE  not4x32
	TILE(loop4x32, ROWS4, LOAD32, TAPS32, SUM32, STORE32)

not4x32:
	CMPQ AX, $35
	JNE  not3x32
	TILE(loop3x32, ROWS3, LOAD32, TAPS32, SUM32, STORE32)

not3x32:
	CMPQ AX, $34
	JNE  not2x32
	TILE(loop2x32, ROWS2, LOAD32, TAPS32, SUM32, STORE32)

not2x32:
	CMPQ AX, $33
	JNE  not1x32
	TILE(loop1x32, ROWS1, LOAD32, TAPS32, SUM32, STORE32)

not1x32:
	CMPQ AX, $21
	JNE  not5x16
	TILE(loop5x16, ROWS5, LOAD16, TAPS16, SUM16, STORE16)

not5x16:
	CMPQ AX, $20
	JNE  not4x16
	TILE(loop4x16, ROWS4, LOAD16, TAPS16, SUM16, STORE16)

not4x16:
	CMPQ AX, $19
	JNE  not3x16
	TILE(loop3x16, ROWS3, LOAD16, TAPS16, SUM16, STORE16)

not3x16:
	CMPQ AX, $18
	JNE  not2x16
	TILE(loop2x16, ROWS2, LOAD16, TAPS16, SUM16, STORE16)

not2x16:
	TILE(loop1x16, ROWS1, LOAD16, TAPS16, SUM16, STORE16)
