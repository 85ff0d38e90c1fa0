//go:build !purego

#include "textflag.h"

TEXT ·addScaledNEON(SB), NOSPLIT, $0-32
	MOVD  dst+0(FP), R0
	MOVD  src+8(FP), R1
	MOVD  size+16(FP), R2
	MOVD  table+24(FP), R3
	VLD1  (R3), [V0.B16, V1.B16]
	VMOVI $15, V2.B16

next:
	VLD1.P 16(R1), [V3.B16]
	VLD1   (R0), [V5.B16]
	VUSHR  $4, V3.B16, V4.B16
	VAND   V2.B16, V3.B16, V3.B16
	VTBL   V3.B16, [V0.B16], V3.B16
	VTBL   V4.B16, [V1.B16], V4.B16
	VEOR   V3.B16, V5.B16, V5.B16
	VEOR   V4.B16, V5.B16, V5.B16
	VST1.P [V5.B16], 16(R0)
	SUBS   $16, R2
	BNE    next
	RET
