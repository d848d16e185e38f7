//go:build !noasm

#include "textflag.h"

#define ADD(offset, sum) \
	VSUBPD      offset(SI)(AX*8), Y4, Y5; \
	VMULPD      offset(DX)(AX*8), Y5, Y6; \
	VFMADD231PD Y5, Y6, sum

// func squaresAVX2(centre float64, values, weights *float64, count int) float64
TEXT ·squaresAVX2(SB), NOSPLIT, $0-40
	VBROADCASTSD centre+0(FP), Y4
	MOVQ         values+8(FP), SI
	MOVQ         weights+16(FP), DX
	MOVQ         count+24(FP), CX
	VXORPD       X0, X0, X0
	VXORPD       X1, X1, X1
	VXORPD       X2, X2, X2
	VXORPD       X3, X3, X3
	XORQ         AX, AX

sixteen:
	ADD(0, Y0)
	ADD(32, Y1)
	ADD(64, Y2)
	ADD(96, Y3)
	ADDQ $16, AX
	CMPQ AX, CX
	JLT  sixteen

	VADDPD       Y1, Y0, Y0
	VADDPD       Y3, Y2, Y2
	VADDPD       Y2, Y0, Y0
	VEXTRACTF128 $1, Y0, X1
	VADDPD       X1, X0, X0
	VHADDPD      X0, X0, X0
	VMOVSD       X0, ret+32(FP)
	VZEROUPPER
	RET
