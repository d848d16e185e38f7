//go:build !noasm

#include "textflag.h"

// sumsAVX2 takes the rows of a block together, and up to 32 of their columns at a time. It keeps
// those in registers while it goes through a row's terms. If wide is set, it takes over 16 columns with AVX-512.
//
// The columns are taken as two halves, which may overlap. That computes some twice, but needs no
// masked store: on AMD's processors one of those costs as much as a short row.
//
//	R8  the block    R11  its first row   R15  its end of rows   BX   the row
//	R9  the terms    DX   the term        R13  the row's end of terms
//	R10 the sources  DI   the output      SI   the term's input, or the row's output
//	AX  the column of the first half      R14  that of the second   R12  the end of the columns

#define START_ROWS \
	MOVQ R11, BX;        \
	MOVQ 8(BX), DX;      \
	LEAQ (DX)(DX*2), DX; \
	LEAQ (R9)(DX*8), DX

// START_ROW sets the flags by whether the row has any term.
#define START_ROW \
	MOVQ 16(BX), R13;       \
	LEAQ (R13)(R13*2), R13; \
	LEAQ (R9)(R13*8), R13;  \
	CMPQ DX, R13

#define CLEAR(a, b) \
	VXORPD a, a, a; \
	VXORPD b, b, b

#define START_TERM(weight) \
	MOVQ         (DX), SI;        \
	MOVQ         (R10)(SI*8), SI; \
	MOVQ         8(DX), CX;       \
	LEAQ         (SI)(CX*8), SI;  \
	VBROADCASTSD 16(DX), weight

#define ADD(offset, weight, a, b) \
	VFMADD231PD offset(SI)(AX*8), weight, a; \
	VFMADD231PD offset(SI)(R14*8), weight, b

#define NEXT_TERM(term) \
	ADDQ $24, DX; \
	CMPQ DX, R13; \
	JNE  term

#define FIND_OUTPUT \
	MOVQ (BX), SI; \
	LEAQ (DI)(SI*8), SI

#define STORE(offset, a, b) \
	VMOVUPD a, offset(SI)(AX*8); \
	VMOVUPD b, offset(SI)(R14*8)

#define NEXT_ROW(row) \
	ADDQ $24, BX; \
	CMPQ BX, R15; \
	JNE  row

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
	CMPQ    R15, (R8)
	CMOVQGT (R8), R15
	MOVQ    rows+16(FP), CX
	LEAQ    (R15)(R15*2), R15
	LEAQ    (CX)(R15*8), R15
	MOVQ    from+56(FP), AX
	CMPQ    AX, 8(R8)
	CMOVQLT 8(R8), AX
	MOVQ    to+64(FP), R12
	CMPQ    R12, 16(R8)
	CMOVQGT 16(R8), R12

columns:
	MOVQ R12, CX
	SUBQ AX, CX
	JLE  nextBlock
	START_ROWS
	CMPQ CX, $8
	JLE  short
	CMPQ CX, $16
	JLE  eights
	LEAQ    -16(R12), R14
	LEAQ    16(AX), CX
	CMPQ    R14, CX
	CMOVQGT CX, R14
	CMPB    wide+72(FP), $0
	JEQ     sixteensRow

wideRow:
	CLEAR(X0, X1)
	CLEAR(X2, X3)
	START_ROW
	JEQ wideStore

wideTerm:
	START_TERM(Z8)
	ADD(0, Z8, Z0, Z1)
	ADD(64, Z8, Z2, Z3)
	NEXT_TERM(wideTerm)

wideStore:
	FIND_OUTPUT
	STORE(0, Z0, Z1)
	STORE(64, Z2, Z3)
	NEXT_ROW(wideRow)
	ADDQ $32, AX
	JMP  columns

sixteensRow:
	CLEAR(X0, X1)
	CLEAR(X2, X3)
	CLEAR(X4, X5)
	CLEAR(X6, X7)
	START_ROW
	JEQ sixteensStore

sixteensTerm:
	START_TERM(Y8)
	ADD(0, Y8, Y0, Y1)
	ADD(32, Y8, Y2, Y3)
	ADD(64, Y8, Y4, Y5)
	ADD(96, Y8, Y6, Y7)
	NEXT_TERM(sixteensTerm)

sixteensStore:
	FIND_OUTPUT
	STORE(0, Y0, Y1)
	STORE(32, Y2, Y3)
	STORE(64, Y4, Y5)
	STORE(96, Y6, Y7)
	NEXT_ROW(sixteensRow)
	ADDQ $32, AX
	JMP  columns

eights:
	LEAQ -8(R12), R14

eightsRow:
	CLEAR(X0, X1)
	CLEAR(X2, X3)
	START_ROW
	JEQ eightsStore

eightsTerm:
	START_TERM(Y8)
	ADD(0, Y8, Y0, Y1)
	ADD(32, Y8, Y2, Y3)
	NEXT_TERM(eightsTerm)

eightsStore:
	FIND_OUTPUT
	STORE(0, Y0, Y1)
	STORE(32, Y2, Y3)
	NEXT_ROW(eightsRow)
	JMP nextBlock

short:
	CMPQ CX, $4
	JLT  shortest
	LEAQ -4(R12), R14

foursRow:
	CLEAR(X0, X1)
	START_ROW
	JEQ foursStore

foursTerm:
	START_TERM(Y8)
	ADD(0, Y8, Y0, Y1)
	NEXT_TERM(foursTerm)

foursStore:
	FIND_OUTPUT
	STORE(0, Y0, Y1)
	NEXT_ROW(foursRow)
	JMP nextBlock

shortest:
	CMPQ CX, $1
	JEQ  oneRow
	LEAQ -2(R12), R14

twosRow:
	CLEAR(X0, X1)
	START_ROW
	JEQ twosStore

twosTerm:
	START_TERM(Y8)
	ADD(0, X8, X0, X1)
	NEXT_TERM(twosTerm)

twosStore:
	FIND_OUTPUT
	STORE(0, X0, X1)
	NEXT_ROW(twosRow)
	JMP nextBlock

oneRow:
	VXORPD X0, X0, X0
	START_ROW
	JEQ    oneStore

oneTerm:
	START_TERM(Y8)
	VFMADD231SD (SI)(AX*8), X8, X0
	NEXT_TERM(oneTerm)

oneStore:
	FIND_OUTPUT
	VMOVSD X0, (SI)(AX*8)
	NEXT_ROW(oneRow)

nextBlock:
	MOVQ (R8), CX
	ADDQ $24, R8
	CMPQ CX, end+32(FP)
	JLT  block
	VZEROUPPER
	RET
