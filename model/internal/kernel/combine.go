package kernel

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
		WeightedSum(dst.Data[r*dst.Stride:][:cols], x, a.Data[r*a.Stride:], wb[r], b.Data[r*b.Stride:])
	}
}

// WeightedSum sets dst[i] = wa*a[i] + wb*b[i] for every index of dst. It is [Combine] for one row.
func WeightedSum(dst []float64, wa float64, a []float64, wb float64, b []float64) {
	a, b = a[:len(dst):len(a)], b[:len(dst):len(b)]
	if len(dst) > 0 && vector {
		combineAVX2(&dst[0], 0, &a[0], 0, &b[0], 0, &wa, &wb, 1, len(dst))
		return
	}
	for i := range dst {
		dst[i] = wa*a[i] + wb*b[i]
	}
}

// AddScaled adds w src[i] to each dst[i].
func AddScaled(dst []float64, w float64, src []float64) {
	WeightedSum(dst[:len(src):len(dst)], 1, dst, w, src)
}
