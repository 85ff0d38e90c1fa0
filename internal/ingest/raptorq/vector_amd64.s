//go:build !purego

#include "textflag.h"

TEXT ·addAVX2(SB), NOSPLIT, $0-24
	MOVQ dst+0(FP), DI
	MOVQ src+8(FP), SI
	MOVQ size+16(FP), CX

next:
	VMOVDQU (SI), Y0
	VPXOR   (DI), Y0, Y0
	VMOVDQU Y0, (DI)
	ADDQ    $32, SI
	ADDQ    $32, DI
	SUBQ    $32, CX
	JNZ     next
	VZEROUPPER
	RET

// These look up both nibbles of every byte with a shuffle.

TEXT ·addScaledAVX2(SB), NOSPLIT, $0-32
	MOVQ           dst+0(FP), DI
	MOVQ           src+8(FP), SI
	MOVQ           size+16(FP), CX
	MOVQ           table+24(FP), AX
	VBROADCASTI128 (AX), Y0
	VBROADCASTI128 16(AX), Y1
	MOVQ           $15, AX
	VMOVQ          AX, X2
	VPBROADCASTB   X2, Y2

next:
	VMOVDQU -32(SI)(CX*1), Y3
	VPSRLQ  $4, Y3, Y4
	VPAND   Y2, Y3, Y3
	VPAND   Y2, Y4, Y4
	VPSHUFB Y3, Y0, Y3
	VPSHUFB Y4, Y1, Y4
	VPXOR   -32(DI)(CX*1), Y3, Y3
	VPXOR   Y4, Y3, Y3
	VMOVDQU Y3, -32(DI)(CX*1)
	SUBQ    $32, CX
	JNZ     next
	VZEROUPPER
	RET

TEXT ·addScaledSSSE3(SB), NOSPLIT, $0-32
	MOVQ       dst+0(FP), DI
	MOVQ       src+8(FP), SI
	MOVQ       size+16(FP), CX
	MOVQ       table+24(FP), AX
	MOVOU      (AX), X0
	MOVOU      16(AX), X1
	MOVQ       $0x0f0f0f0f0f0f0f0f, AX
	MOVQ       AX, X2
	PUNPCKLQDQ X2, X2

next:
	MOVOU  -16(SI)(CX*1), X3
	MOVOU  -16(DI)(CX*1), X7
	MOVO   X3, X4
	PSRLQ  $4, X4
	PAND   X2, X3
	PAND   X2, X4
	MOVO   X0, X5
	MOVO   X1, X6
	PSHUFB X3, X5
	PSHUFB X4, X6
	PXOR   X5, X7
	PXOR   X6, X7
	MOVOU  X7, -16(DI)(CX*1)
	SUBQ   $16, CX
	JNZ    next
	RET
