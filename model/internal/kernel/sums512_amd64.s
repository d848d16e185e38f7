//go:build !noasm

#include "textflag.h"

// sumsAVX512 goes row by row. Within a row it keeps a block of four vectors in
// registers while it goes through its terms. The last block of a row is masked.
//
//	BX  the row      R8   rows left    R9   the terms    R10  the sources
//	DI  the output   R11  from         R12  to           AX   the column
//	DX  the term     R13  the row's end of terms         SI   the term's input

#define ARGUMENTS \
	MOVQ bases+8(FP), R10; \
	MOVQ rows+16(FP), BX;  \
	MOVQ count+24(FP), R8; \
	MOVQ terms+32(FP), R9; \
	MOVQ from+40(FP), R11; \
	MOVQ to+48(FP), R12

#define START_ROW \
	MOVQ dst+0(FP), DI;      \
	MOVQ (BX), CX;           \
	LEAQ (DI)(CX*8), DI;     \
	MOVQ 16(BX), R13;        \
	LEAQ (R13)(R13*2), R13;  \
	LEAQ (R9)(R13*8), R13;   \
	MOVQ R11, AX

#define START_BLOCK(a, b, c, d) \
	MOVQ   8(BX), DX;      \
	LEAQ   (DX)(DX*2), DX; \
	LEAQ   (R9)(DX*8), DX; \
	VXORPD a, a, a;        \
	VXORPD b, b, b;        \
	VXORPD c, c, c;        \
	VXORPD d, d, d

#define NEXT_TERM(weight) \
	MOVQ         (DX), SI;        \
	MOVQ         (R10)(SI*8), SI; \
	MOVQ         8(DX), CX;       \
	ADDQ         AX, CX;          \
	LEAQ         (SI)(CX*8), SI;  \
	VBROADCASTSD 16(DX), weight;  \
	ADDQ         $24, DX

#define BLOCK(offset, a, b, c, d) \
	VFMADD231PD (offset+0)(SI), Z4, a;   \
	VFMADD231PD (offset+64)(SI), Z4, b;  \
	VFMADD231PD (offset+128)(SI), Z4, c; \
	VFMADD231PD (offset+192)(SI), Z4, d

#define STORE(a, b, c, d) \
	VMOVUPD a, (DI)(AX*8);    \
	VMOVUPD b, 64(DI)(AX*8);  \
	VMOVUPD c, 128(DI)(AX*8); \
	VMOVUPD d, 192(DI)(AX*8); \
	ADDQ    $32, AX

// func sumsAVX512(dst *float64, bases **float64, rows *sumRow, count int, terms *term, from, to int)
TEXT ·sumsAVX512(SB), NOSPLIT, $0-56
	ARGUMENTS
	MOVQ     R12, CX
	SUBQ     R11, CX
	ANDQ     $31, CX
	SUBQ     CX, R12 // where the whole blocks end
	MOVQ     CX, R14
	MOVQ     $1, AX
	SHLQ     CX, AX
	DECQ     AX
	KMOVD    AX, K1
	KSHIFTRD $8, K1, K2
	KSHIFTRD $16, K1, K3
	KSHIFTRD $24, K1, K4

row:
	START_ROW

block:
	START_BLOCK(X0, X1, X2, X3)
	LEAQ   32(AX), CX
	CMPQ   CX, R12
	JGT    rest
	JEQ    wholeTest
	VXORPD X5, X5, X5
	VXORPD X6, X6, X6
	VXORPD X7, X7, X7
	VXORPD X8, X8, X8
	JMP    doubleTest

double: // two blocks at once
	NEXT_TERM(Z4)
	BLOCK(0, Z0, Z1, Z2, Z3)
	BLOCK(256, Z5, Z6, Z7, Z8)

doubleTest:
	CMPQ DX, R13
	JNE  double
	STORE(Z0, Z1, Z2, Z3)
	STORE(Z5, Z6, Z7, Z8)
	JMP  block

whole:
	NEXT_TERM(Z4)
	BLOCK(0, Z0, Z1, Z2, Z3)

wholeTest:
	CMPQ DX, R13
	JNE  whole
	STORE(Z0, Z1, Z2, Z3)
	JMP  block

rest:
	CMPQ  R14, $8
	JGT   maskedTest
	TESTQ R14, R14
	JNZ   narrowTest
	JMP   next

narrow:
	NEXT_TERM(Z4)
	VFMADD231PD (SI), Z4, K1, Z0

narrowTest:
	CMPQ    DX, R13
	JNE     narrow
	VMOVUPD Z0, K1, (DI)(AX*8)
	JMP     next

masked:
	NEXT_TERM(Z4)
	VFMADD231PD (SI), Z4, K1, Z0
	VFMADD231PD 64(SI), Z4, K2, Z1
	VFMADD231PD 128(SI), Z4, K3, Z2
	VFMADD231PD 192(SI), Z4, K4, Z3

maskedTest:
	CMPQ    DX, R13
	JNE     masked
	VMOVUPD Z0, (DI)(AX*8)
	VMOVUPD Z1, K2, 64(DI)(AX*8)
	VMOVUPD Z2, K3, 128(DI)(AX*8)
	VMOVUPD Z3, K4, 192(DI)(AX*8)

next:
	ADDQ $24, BX
	DECQ R8
	JNZ  row
	VZEROUPPER
	RET
