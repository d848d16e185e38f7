//go:build !noasm

#include "go_asm.h"
#include "textflag.h"

// A tile keeps its sums in registers, four vectors to a row of 16. Each turn of its
// loop broadcasts one source of each row (SI, moving up) and multiplies it by
// a window of taps (DX, moving down).

// tilesAVX2 takes two or three rows from left to right. The vectors drop out of a tile
// from the left, four sources apart, as the taps that they would meet become zeros.
// Only the first tile can be narrow, and it starts with some already out.
//
//	R14 the strip       AX   the tile's column, as if it were whole
//	CX  the source      R12  where the next vector drops out    R13  the same, within the sources
//	DI  the outputs     BX   the bases                          R8, R9, R10  their strides, and the sources'

#define LOAD2(at, a, b, c) VMOVUPD at(BX), a; VMOVUPD at(BX)(R9*1), b
#define LOAD3(at, a, b, c) LOAD2(at, a, b, c); VMOVUPD at(BX)(R9*2), c

#define STORE2(at, a, b, c) VMOVUPD a, at(DI); VMOVUPD b, at(DI)(R8*1)
#define STORE3(at, a, b, c) STORE2(at, a, b, c); VMOVUPD c, at(DI)(R8*2)

#define SOURCES2 VBROADCASTSD (SI), Y12; VBROADCASTSD (SI)(R10*1), Y13
#define SOURCES3 SOURCES2; VBROADCASTSD (SI)(R10*2), Y14

#define SUM2(at, a, b, c) VMOVUPD at(DX), Y15; VFMADD231PD Y15, Y12, a; VFMADD231PD Y15, Y13, b
#define SUM3(at, a, b, c) SUM2(at, a, b, c); VFMADD231PD Y15, Y14, c

#define FIRST(F)  F(0, Y0, Y4, Y8)
#define SECOND(F) F(32, Y1, Y5, Y9)
#define THIRD(F)  F(64, Y2, Y6, Y10)
#define LAST1(F)  F(96, Y3, Y7, Y11)
#define LAST2(F)  THIRD(F); LAST1(F)
#define LAST3(F)  SECOND(F); LAST2(F)
#define LAST4(F)  FIRST(F); LAST3(F)

// STAGE goes on with some vectors, unless a narrow tile lacks the first of them.
#define STAGE(column, loop, next, SOURCES, VECTORS, SUM) \
	ADDQ    $4, R12;       \
	CMPQ    AX, $-column;  \
	JLT     next;          \
	MOVQ    R12, R13;      \
	CMPQ    R13, R11;      \
	CMOVQGT R11, R13;      \
	CMPQ    CX, R13;       \
	JGE     next;          \
loop:                      \
	SOURCES;               \
	VECTORS(SUM);          \
	ADDQ    $8, SI;        \
	SUBQ    $8, DX;        \
	INCQ    CX;            \
	CMPQ    CX, R13;       \
	JLT     loop;          \
next:

// EACH_VECTOR loads or stores the vectors that the tile has.
#define EACH_VECTOR(F, done) \
	LAST1(F);      \
	CMPQ AX, $-8;  \
	JLT  done;     \
	THIRD(F);      \
	CMPQ AX, $-4;  \
	JLT  done;     \
	SECOND(F);     \
	CMPQ AX, $0;   \
	JLT  done;     \
	FIRST(F);      \
done:

#define FIND_SOURCES \
	XORL    R13, R13;                 \
	MOVQ    AX, CX;                   \
	ADDQ    strip_first(R14), CX;     \
	CMOVQLT R13, CX;                  \
	MOVQ    strip_src(R14), SI;       \
	LEAQ    (SI)(CX*8), SI;           \
	MOVQ    strip_last(R14), R12;     \
	ADDQ    AX, R12;                  \
	MOVQ    R12, R13;                 \
	SUBQ    CX, R13;                  \
	MOVQ    strip_taps(R14), DX;      \
	LEAQ    (DX)(R13*8), DX

#define NEXT_TILE(tile) \
	ADDQ $128, DI;            \
	ADDQ $128, BX;            \
	ADDQ $16, AX;             \
	CMPQ AX, strip_cols(R14); \
	JLT  tile

// func tilesAVX2(s *strip)
TEXT ·tilesAVX2(SB), NOSPLIT, $0-8
	MOVQ s+0(FP), R14
	MOVQ strip_cols(R14), AX
	NEGQ AX
	ANDQ $15, AX
	NEGQ AX
	MOVQ strip_dst(R14), DI
	LEAQ (DI)(AX*8), DI
	MOVQ strip_base(R14), BX
	LEAQ (BX)(AX*8), BX
	MOVQ strip_dstStride(R14), R8
	MOVQ strip_baseStride(R14), R9
	MOVQ strip_srcStride(R14), R10
	MOVQ strip_sources(R14), R11
	SHLQ $3, R8
	SHLQ $3, R9
	SHLQ $3, R10
	CMPQ strip_rows(R14), $2
	JEQ  two

three:
	EACH_VECTOR(LOAD3, loaded3)
	FIND_SOURCES
	STAGE(0, loop34, next34, SOURCES3, LAST4, SUM3)
	STAGE(4, loop33, next33, SOURCES3, LAST3, SUM3)
	STAGE(8, loop32, next32, SOURCES3, LAST2, SUM3)
	STAGE(12, loop31, next31, SOURCES3, LAST1, SUM3)
	EACH_VECTOR(STORE3, stored3)
	NEXT_TILE(three)
	VZEROUPPER
	RET

two:
	EACH_VECTOR(LOAD2, loaded2)
	FIND_SOURCES
	STAGE(0, loop24, next24, SOURCES2, LAST4, SUM2)
	STAGE(4, loop23, next23, SOURCES2, LAST3, SUM2)
	STAGE(8, loop22, next22, SOURCES2, LAST2, SUM2)
	STAGE(12, loop21, next21, SOURCES2, LAST1, SUM2)
	EACH_VECTOR(STORE2, stored2)
	NEXT_TILE(two)
	VZEROUPPER
	RET

// A single row has tiles of its own, which take their taps straight from memory.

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

#define ADVANCE \
	ADDQ $8, SI; \
	SUBQ $8, DX; \
	DECQ CX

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
