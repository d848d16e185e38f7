//go:build !amd64 || noasm

package kernel

// Both are false here, so the compiler drops every call to the names below.
const vector, wide = false, false

var (
	spin               func(turns int, wide bool)
	swapControl        func(word uint32) (was uint32)
	sumsAVX2           func(dst *float64, bases **float64, rows *sumRow, first, end int, blocks *rowBlock, terms *term, from, to int, wide bool)
	tileAVX512         func(dst *float64, dstStride int, base *float64, baseStride int, src *float64, srcStride int, taps *float64, count, shortest, height, vectors int)
	multiplyAVX512     func(dst *float64, dstStride int, a *float64, aStride int, b *float64, bStride int, inner, cols int)
	multiplyAVX2       func(dst *float64, dstStride int, a *float64, aStride int, b *float64, bStride int, inner, cols int)
	combineAVX2        func(dst *float64, dstStride int, a *float64, aStride int, b *float64, bStride int, wa, wb *float64, rows, cols int)
	tilesAVX2          func(s *strip)
	tile1x16, tile1x32 func(dst, base, src, taps *float64, count int)
	splitAVX2          func(points *point, half int, r *complex128, groups int)
	joinAVX2           func(points *point, half int, r *complex128, groups int)
)
