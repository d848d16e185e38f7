//go:build !noasm

#include "go_asm.h"
#include "textflag.h"

// sumsAVX2 takes the rows of a block together, and up to 32 of their columns at a time. It keeps
// their sums in registers while it goes through a row's terms. If wide is set, it takes over 16 columns with AVX-512.
//
// The columns are taken as two halves, which may overlap. That computes some columns twice, but needs no
// masked store: on AMD's processors one of those costs as much as a short row.
//
//	R8  the block    R11  its first row   R15  its end of rows   BX   the row
//	R9  the terms    DX   the term        R13  the row's end of terms, both in bytes from R9
//	R10 the sources  DI   the output      SI   the term's input, or the row's output
//	AX  the column of the first half      R14  the column of the second   R12  the end of the columns

#define CLEAR(at, weight, a, b) VXORPD a, a, a; VXORPD b, b, b
#define SET(at, weight, a, b)   VMULPD at(SI)(AX*8), weight, a; VMULPD at(SI)(R14*8), weight, b
#define ADD(at, weight, a, b)   VFMADD231PD at(SI)(AX*8), weight, a; VFMADD231PD at(SI)(R14*8), weight, b
#define STORE(at, weight, a, b) VMOVUPD a, at(SI)(AX*8); VMOVUPD b, at(SI)(R14*8)

#define SET1(at, weight, a, b)   VMULSD (SI)(AX*8), weight, a
#define ADD1(at, weight, a, b)   VFMADD231SD (SI)(AX*8), weight, a
#define STORE1(at, weight, a, b) VMOVSD a, (SI)(AX*8)

// The vectors of each half, by its number of columns.
#define TWO(F)     F(0, X8, X0, X1)
#define FOUR(F)    F(0, Y8, Y0, Y1)
#define EIGHT(F)   FOUR(F); F(32, Y8, Y2, Y3)
#define TWELVE(F)  EIGHT(F); F(64, Y8, Y4, Y5)
#define SIXTEEN(F) TWELVE(F); F(96, Y8, Y6, Y7)
#define WIDE(F)    F(0, Z8, Z0, Z1); F(64, Z8, Z2, Z3)

// TERM sets the flags by whether it is the row's last.
#define TERM(weight, VECTORS, F) \
	MOVQ         term_source(R9)(DX*1), CX;     \
	MOVQ         term_offset(R9)(DX*1), SI;     \
	ADDQ         (R10)(CX*8), SI;               \
	VBROADCASTSD term_weight(R9)(DX*1), weight; \
	VECTORS(F);                                 \
	ADDQ         $term__size, DX;               \
	CMPQ         DX, R13

#define ROWS(row, term, store, empty, weight, VECTORS, SET, ADD, STORE) \
row:                             \
	MOVQ sumRow_end(BX), R13;    \
	CMPQ DX, R13;                \
	JEQ  empty;                  \
	TERM(weight, VECTORS, SET);  \
	JEQ  store;                  \
term:                            \
	TERM(weight, VECTORS, ADD);  \
	JNE  term;                   \
store:                           \
	MOVQ sumRow_offset(BX), SI;  \
	ADDQ DI, SI;                 \
	VECTORS(STORE);              \
	ADDQ $sumRow__size, BX;      \
	CMPQ BX, R15;                \
	JNE  row;                    \
	ADDQ $32, AX;                \
	JMP  columns;                \
empty:                           \
	VECTORS(CLEAR);              \
	JMP  store

// func sumsAVX2(dst *float64, bases **float64, rows *sumRow, first, end int, blocks *rowBlock, terms *term, from, to int, wide bool)
TEXT ·sumsAVX2(SB), NOSPLIT, $0-73
	MOVQ dst+0(FP), DI
	MOVQ bases+8(FP), R10
	MOVQ blocks+40(FP), R8
	MOVQ terms+48(FP), R9
	MOVQ first+24(FP), R15
	MOVQ rows+16(FP), CX
	LEAQ (R15)(R15*2), R15
	LEAQ (CX)(R15*8), R15

block:
	MOVQ    R15, R11
	MOVQ    end+32(FP), R15
	CMPQ    R15, rowBlock_end(R8)
	CMOVQGT rowBlock_end(R8), R15
	MOVQ    rows+16(FP), CX
	LEAQ    (R15)(R15*2), R15
	LEAQ    (CX)(R15*8), R15
	MOVQ    from+56(FP), AX
	CMPQ    AX, rowBlock_from(R8)
	CMOVQLT rowBlock_from(R8), AX
	MOVQ    to+64(FP), R12
	CMPQ    R12, rowBlock_to(R8)
	CMOVQGT rowBlock_to(R8), R12

columns:
	MOVQ R12, CX
	SUBQ AX, CX
	JLE  nextBlock
	MOVQ R11, BX
	MOVQ sumRow_first(BX), DX
	CMPQ CX, $8
	JLE  short
	CMPQ CX, $16
	JLE  eights
	LEAQ    -16(R12), R14
	LEAQ    16(AX), SI
	CMPQ    R14, SI
	CMOVQGT SI, R14
	CMPB    wide+72(FP), $0
	JNE     wideRow
	CMPQ    CX, $24
	JLE     twelves
	ROWS(row16, term16, store16, empty16, Y8, SIXTEEN, SET, ADD, STORE)
	ROWS(wideRow, wideTerm, wideStore, wideEmpty, Z8, WIDE, SET, ADD, STORE)

twelves:
	LEAQ -12(R12), R14
	ROWS(row12, term12, store12, empty12, Y8, TWELVE, SET, ADD, STORE)

eights:
	LEAQ -8(R12), R14
	ROWS(row8, term8, store8, empty8, Y8, EIGHT, SET, ADD, STORE)

short:
	CMPQ CX, $4
	JLT  shortest
	LEAQ -4(R12), R14
	ROWS(row4, term4, store4, empty4, Y8, FOUR, SET, ADD, STORE)

shortest:
	CMPQ CX, $1
	JEQ  row1
	LEAQ -2(R12), R14
	ROWS(row2, term2, store2, empty2, Y8, TWO, SET, ADD, STORE)
	ROWS(row1, term1, store1, empty1, Y8, TWO, SET1, ADD1, STORE1)

nextBlock:
	MOVQ rowBlock_end(R8), CX
	ADDQ $rowBlock__size, R8
	CMPQ CX, end+32(FP)
	JLT  block
	VZEROUPPER
	RET
