package kernel

import (
	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/gonum"
)

// Multiply works on whole tiles of this shape. So dst and a need room for a whole number of tiles of rows, and dst
// and b need room for a whole number of tiles of columns.
const (
	TileRows = 4
	TileCols = 4
)

// Multiply adds the matrix product a b to dst. It may also compute the spare rows and columns that fill the last
// tiles. The spare entries of dst stay 0 if the spare entries of a and b are 0.
func Multiply(dst, a, b Matrix, rows, inner, cols int) {
	if rows <= 0 || inner <= 0 || cols <= 0 {
		return
	}
	if !vector {
		gonum.Implementation{}.Dgemm(blas.NoTrans, blas.NoTrans, rows, cols, inner, 1, a.Data, a.Stride, b.Data, b.Stride, 1, dst.Data, dst.Stride)
		return
	}
	rows, cols = RoundUp(rows, TileRows), RoundUp(cols, TileCols)
	dst.check(rows, cols)
	a.check(rows, inner)
	b.check(inner, cols)
	const broad = 64 // with this many columns or more, it pays to skip runs of zeros in a
	for r := 0; r < rows; r += TileRows {
		band := a.Data[r*a.Stride:]
		empty := func(k int) bool {
			return cols >= broad && band[k] == 0 && band[k+a.Stride] == 0 && band[k+2*a.Stride] == 0 && band[k+3*a.Stride] == 0
		}
		for from := 0; from < inner; from++ {
			if empty(from) {
				continue
			}
			to := inner
			for k := from; cols >= broad && k < to; k++ {
				if empty(k) && (k+2 >= inner || empty(k+1) && empty(k+2)) {
					to = k
				}
			}
			if wide && cols > 16 {
				multiplyAVX512(&dst.Data[r*dst.Stride], dst.Stride, &band[from], a.Stride, &b.Data[from*b.Stride], b.Stride, to-from, cols)
			} else {
				multiplyAVX2(&dst.Data[r*dst.Stride], dst.Stride, &band[from], a.Stride, &b.Data[from*b.Stride], b.Stride, to-from, cols)
			}
			from = to
		}
	}
}

// RoundUp returns the first multiple of step from n up.
func RoundUp(n, step int) int { return (n + step - 1) / step * step }
