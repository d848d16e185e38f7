//go:build !noasm

#include "textflag.h"

// These are the functions split and join of transform.go. Each takes four sequences of two points at a time.
//
//	SI  the point in a group's first half    R8  the bytes from there to its second half
//	DX  the root, whose parts are in Y14 and Y13    BX  the groups left    CX  the end of the first half

#define LOAD(at) \
	VMOVUPD at(SI), Y0;            \
	VMOVUPD (at+64)(SI), Y1;       \
	VMOVUPD at(SI)(R8*1), Y2;      \
	VMOVUPD (at+64)(SI)(R8*1), Y3

#define STORE(at) \
	VMOVUPD Y0, at(SI);            \
	VMOVUPD Y1, (at+64)(SI);       \
	VMOVUPD Y2, at(SI)(R8*1);      \
	VMOVUPD Y3, (at+64)(SI)(R8*1)

#define SPLIT \
	VMULPD       Y14, Y2, Y4; \
	VMULPD       Y14, Y3, Y5; \
	VFNMADD231PD Y13, Y3, Y4; \
	VFMADD231PD  Y13, Y2, Y5; \
	VSUBPD       Y4, Y0, Y2;  \
	VSUBPD       Y5, Y1, Y3;  \
	VADDPD       Y4, Y0, Y0;  \
	VADDPD       Y5, Y1, Y1

#define JOIN \
	VSUBPD       Y2, Y0, Y4;  \
	VSUBPD       Y3, Y1, Y5;  \
	VADDPD       Y2, Y0, Y0;  \
	VADDPD       Y3, Y1, Y1;  \
	VMULPD       Y14, Y4, Y2; \
	VMULPD       Y14, Y5, Y3; \
	VFMADD231PD  Y13, Y5, Y2; \
	VFNMADD231PD Y13, Y4, Y3

#define EACH_PAIR(STEP) \
	SHLQ         $7, R8;     \
group:                       \
	VBROADCASTSD (DX), Y14;  \
	VBROADCASTSD 8(DX), Y13; \
	LEAQ         (SI)(R8*1), CX; \
pair:                        \
	LOAD(0);                 \
	STEP;                    \
	STORE(0);                \
	LOAD(32);                \
	STEP;                    \
	STORE(32);               \
	ADDQ         $128, SI;   \
	CMPQ         SI, CX;     \
	JNE          pair;       \
	ADDQ         R8, SI;     \
	ADDQ         $16, DX;    \
	DECQ         BX;         \
	JNZ          group;      \
	VZEROUPPER

// func splitAVX2(points *point, half int, r *complex128, groups int)
TEXT ·splitAVX2(SB), NOSPLIT, $0-32
	MOVQ points+0(FP), SI
	MOVQ half+8(FP), R8
	MOVQ r+16(FP), DX
	MOVQ groups+24(FP), BX
	EACH_PAIR(SPLIT)
	RET

// func joinAVX2(points *point, half int, r *complex128, groups int)
TEXT ·joinAVX2(SB), NOSPLIT, $0-32
	MOVQ points+0(FP), SI
	MOVQ half+8(FP), R8
	MOVQ r+16(FP), DX
	MOVQ groups+24(FP), BX
	EACH_PAIR(JOIN)
	RET
