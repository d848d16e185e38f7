package kernel

import "gonum.org/v1/gonum/floats"

// Combine sets dst[r][i] = wa[r]*a[r][i] + wb[r]*b[r][i] for r < len(wa) and
// i < cols. The destination may be a or b, but must not overlap them otherwise.
func Combine(dst, a, b Matrix, wa, wb []float64, cols int) {
	rows := len(wa)
	if rows == 0 || cols <= 0 {
		return
	}
	dst.check(rows, cols)
	a.check(rows, cols)
	b.check(rows, cols)
	_ = wb[rows-1]
	if vector {
		combineAVX2(&dst.Data[0], dst.Stride, &a.Data[0], a.Stride, &b.Data[0], b.Stride, &wa[0], &wb[0], rows, cols)
		return
	}
	for r, x := range wa {
		y := wb[r]
		out := dst.Data[r*dst.Stride:][:cols]
		left, right := a.Data[r*a.Stride:][:cols], b.Data[r*b.Stride:][:cols]
		for i := range out {
			out[i] = x*left[i] + y*right[i]
		}
	}
}

// AddScaled adds w src[i] to each dst[i].
func AddScaled(dst []float64, w float64, src []float64) {
	if len(src) > 0 && vector {
		one := 1.0
		combineAVX2(&dst[:len(src):len(dst)][0], 0, &dst[0], 0, &src[0], 0, &one, &w, 1, len(src))
	} else {
		floats.AddScaled(dst[:len(src)], w, src)
	}
}
