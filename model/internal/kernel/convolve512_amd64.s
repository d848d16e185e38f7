//go:build !noasm

#include "textflag.h"

// This is the tile of convolve_amd64.s for AVX-512: up to five rows of up to four
// vectors. A tile's rows are a list of macro calls, which loading, summing and
// storing each go through.
//
// The vectors drop out from the left, eight sources apart, as the taps that they
// would meet become zeros. A narrow tile starts with some already out.
//
//	CX  the sources done    R12  the count    R13  where the next vector drops out
//	AX  the vectors         K1, K2, K3  whether each of the first three is in the tile

#define ROWS1(F) F((SI), Z0, Z1, Z2, Z3)
#define ROWS2(F) ROWS1(F); F((SI)(R10*1), Z4, Z5, Z6, Z7)
#define ROWS3(F) ROWS2(F); F((SI)(R10*2), Z8, Z9, Z10, Z11)
#define ROWS4(F) ROWS3(F); F((SI)(R11*1), Z12, Z13, Z14, Z16)
#define ROWS5(F) ROWS4(F); F((SI)(R10*4), Z17, Z18, Z19, Z20)

#define LOAD(src, a, b, c, d) \
	VMOVUPD.Z (BX), K1, a;    \
	VMOVUPD.Z 64(BX), K2, b;  \
	VMOVUPD.Z 128(BX), K3, c; \
	VMOVUPD   192(BX), d;     \
	LEAQ      (BX)(R9*8), BX

#define STORE(src, a, b, c, d) \
	VMOVUPD a, K1, (DI);    \
	VMOVUPD b, K2, 64(DI);  \
	VMOVUPD c, K3, 128(DI); \
	VMOVUPD d, 192(DI);     \
	LEAQ    (DI)(R8*8), DI

#define TAPS1 VMOVUPD 192(DX), Z27
#define TAPS2 TAPS1; VMOVUPD 128(DX), Z26
#define TAPS3 TAPS2; VMOVUPD 64(DX), Z25
#define TAPS4 TAPS3; VMOVUPD (DX), Z24

#define SUM1(src, a, b, c, d) VBROADCASTSD src, Z28; VFMADD231PD Z27, Z28, d
#define SUM2(src, a, b, c, d) SUM1(src, a, b, c, d); VFMADD231PD Z26, Z28, c
#define SUM3(src, a, b, c, d) SUM2(src, a, b, c, d); VFMADD231PD Z25, Z28, b
#define SUM4(src, a, b, c, d) SUM3(src, a, b, c, d); VFMADD231PD Z24, Z28, a

// STAGE goes on with the given number of vectors, unless the tile has fewer.
#define STAGE(vectors, loop, next, ROWS, TAPS, SUM) \
	CMPQ    AX, $vectors; \
	JLT     next;         \
	MOVQ    R13, BX;      \
	ADDQ    $8, R13;      \
	CMPQ    BX, R12;      \
	CMOVQGT R12, BX;      \
	CMPQ    CX, BX;       \
	JGE     next;         \
loop:                         \
	TAPS;                 \
	ROWS(SUM);            \
	ADDQ    $8, SI;       \
	SUBQ    $8, DX;       \
	INCQ    CX;           \
	CMPQ    CX, BX;       \
	JLT     loop;         \
next:

#define TILE(ROWS, loop4, next4, loop3, next3, loop2, next2, loop1, next1) \
	ROWS(LOAD);                                \
	STAGE(4, loop4, next4, ROWS, TAPS4, SUM4); \
	STAGE(3, loop3, next3, ROWS, TAPS3, SUM3); \
	STAGE(2, loop2, next2, ROWS, TAPS2, SUM2); \
	STAGE(1, loop1, next1, ROWS, TAPS1, SUM1); \
	ROWS(STORE);                               \
	VZEROUPPER;                                \
	RET

// func tileAVX512(dst *float64, dstStride int, base *float64, baseStride int, src *float64, srcStride int, taps *float64, count, shortest, height, vectors int)
TEXT ·tileAVX512(SB), NOSPLIT, $0-88
	MOVQ dst+0(FP), DI
	MOVQ dstStride+8(FP), R8
	MOVQ base+16(FP), BX
	MOVQ baseStride+24(FP), R9
	MOVQ src+32(FP), SI
	MOVQ srcStride+40(FP), R10
	MOVQ taps+48(FP), DX
	MOVQ count+56(FP), R12
	MOVQ shortest+64(FP), R13
	MOVQ vectors+80(FP), AX
	SHLQ $3, R10
	LEAQ (R10)(R10*2), R11

	MOVQ     $4, CX
	SUBQ     AX, CX
	SHLQ     $3, CX // the columns that the tile lacks
	MOVL     $-1, R14
	SHLL     CX, R14
	KMOVD    R14, K1
	KSHIFTRD $8, K1, K2
	KSHIFTRD $16, K1, K3
	SHLQ     $3, CX
	SUBQ     CX, DI
	SUBQ     CX, BX
	SUBQ     CX, DX
	XORQ     CX, CX

	CMPQ height+72(FP), $4
	JGT  five
	JEQ  four
	CMPQ height+72(FP), $2
	JGT  three
	JEQ  two
	TILE(ROWS1, loop14, next14, loop13, next13, loop12, next12, loop11, next11)

two:
	TILE(ROWS2, loop24, next24, loop23, next23, loop22, next22, loop21, next21)

three:
	TILE(ROWS3, loop34, next34, loop33, next33, loop32, next32, loop31, next31)

four:
	TILE(ROWS4, loop44, next44, loop43, next43, loop42, next42, loop41, next41)

five:
	TILE(ROWS5, loop54, next54, loop53, next53, loop52, next52, loop51, next51)
