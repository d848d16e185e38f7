//go:build !noasm

package kernel

import "golang.org/x/sys/cpu"

// vector reports whether the assembly is in use.
var vector = cpu.X86.HasAVX2 && cpu.X86.HasFMA

// wide reports whether that is AVX-512. GODEBUG=cpu.avx512f=off turns it off.
var wide = vector && cpu.X86.HasAVX512F && cpu.X86.HasAVX512BW

//go:noescape
func combineAVX2(dst *float64, dstStride int, a *float64, aStride int, b *float64, bStride int, wa, wb *float64, rows, cols int)

//go:noescape
func tilesAVX2(s *strip)

//go:noescape
func tile1x16(dst, base, src, taps *float64, count int)

//go:noescape
func tile1x32(dst, base, src, taps *float64, count int)

//go:noescape
func multiplyAVX2(dst *float64, dstStride int, a *float64, aStride int, b *float64, bStride int, inner, cols int)

//go:noescape
func multiplyAVX512(dst *float64, dstStride int, a *float64, aStride int, b *float64, bStride int, inner, cols int)

//go:noescape
func tileAVX512(dst *float64, dstStride int, base *float64, baseStride int, src *float64, srcStride int, taps *float64, count, shortest, height, vectors int)

//go:noescape
func sumsAVX2(dst *float64, bases **float64, rows *sumRow, first, end int, blocks *rowBlock, terms *term, from, to int, wide bool)

//go:noescape
func splitAVX2(points *point, half int, r *complex128, groups int)

//go:noescape
func joinAVX2(points *point, half int, r *complex128, groups int)

func swapControl(word uint32) (was uint32)

func spin(turns int, wide bool)
