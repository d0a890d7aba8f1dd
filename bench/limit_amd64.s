//go:build !purego

#include "go_asm.h"
#include "textflag.h"

#define EACH_YMM(OP) OP(Y0); OP(Y1); OP(Y2); OP(Y3); OP(Y4); OP(Y5); OP(Y6); OP(Y7); OP(Y8); OP(Y9); OP(Y10); OP(Y11)
#define EACH_ZMM(OP) OP(Z0); OP(Z1); OP(Z2); OP(Z3); OP(Z4); OP(Z5); OP(Z6); OP(Z7); OP(Z8); OP(Z9); OP(Z10); OP(Z11)

#define ZERO(R) VXORPD R, R, R // also clears the upper half of a ZMM register
#define FMA256(R) VFMADD231PD Y12, Y13, R
#define FMA512(R) VFMADD231PD Z12, Z13, R

// FMA_LOOP does CX rounds.
#define FMA_LOOP(EACH, FMA) \
	EACH_YMM(ZERO); ZERO(Y12); ZERO(Y13) \
	PCALIGN $64 \
round: \
	EACH(FMA) \
	DECQ CX \
	JNZ  round \
	VZEROUPPER

// func fmaAVX2(n int)
TEXT ·fmaAVX2(SB), NOSPLIT, $0-8
	MOVQ n+0(FP), CX
	FMA_LOOP(EACH_YMM, FMA256)
	RET

// func fmaAVX512(n int)
TEXT ·fmaAVX512(SB), NOSPLIT, $0-8
	MOVQ n+0(FP), CX
	FMA_LOOP(EACH_ZMM, FMA512)
	RET

#define EACH_OFFSET(OP) OP(BX); OP(R8); OP(R9); OP(R10); OP(R11); OP(R12); OP(R13); OP(R14)

#define LINE256(R) VMOVUPD (AX)(R*1), Y0; VMOVUPD 32(AX)(R*1), Y1
#define LINE512(R) VMOVUPD (AX)(R*1), Z0
#define AHEAD(R) PREFETCHT0 1024(AX)(R*1)

// READ_LOOP reads the buffer at SI by the walk at DI, CX times.
#define READ_LOOP(LINE) \
	MOVQ (walk_offsets+0)(DI), BX \
	MOVQ (walk_offsets+8)(DI), R8 \
	MOVQ (walk_offsets+16)(DI), R9 \
	MOVQ (walk_offsets+24)(DI), R10 \
	MOVQ (walk_offsets+32)(DI), R11 \
	MOVQ (walk_offsets+40)(DI), R12 \
	MOVQ (walk_offsets+48)(DI), R13 \
	MOVQ (walk_offsets+56)(DI), R14 \
	MOVQ walk_end(DI), DX \
	ADDQ SI, DX \
	CMPB walk_prefetch(DI), $0 \
	MOVQ walk_step(DI), DI \
	MOVQ SI, AX \
	JNE  prefetching \
	PCALIGN $64 \
plain: \
	EACH_OFFSET(LINE) \
	ADDQ DI, AX \
	CMPQ AX, DX \
	JB   plain \
	MOVQ SI, AX \
	DECQ CX \
	JNZ  plain \
	JMP  done \
prefetching: \
	EACH_OFFSET(AHEAD) \
	EACH_OFFSET(LINE) \
	ADDQ DI, AX \
	CMPQ AX, DX \
	JB   prefetching \
	MOVQ SI, AX \
	DECQ CX \
	JNZ  prefetching \
done: \
	VZEROUPPER

// func readAVX2(x *float64, w *walk, times int)
TEXT ·readAVX2(SB), NOSPLIT, $0-24
	MOVQ x+0(FP), SI
	MOVQ w+8(FP), DI
	MOVQ times+16(FP), CX
	READ_LOOP(LINE256)
	RET

// func readAVX512(x *float64, w *walk, times int)
TEXT ·readAVX512(SB), NOSPLIT, $0-24
	MOVQ x+0(FP), SI
	MOVQ w+8(FP), DI
	MOVQ times+16(FP), CX
	READ_LOOP(LINE512)
	RET
