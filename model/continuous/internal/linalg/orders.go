package linalg

import "gonum.org/v1/gonum/floats"

// Orders gives the moment order of each phase in a list. The orders never decrease along the list.
//
// The engine finds several moments at once, from a copy of the phases for each.
// Among the phases of one order the process is Markov and loses no probability.
// An entry between two orders is a source term, by which one moment feeds another
// and is never fed by it. So a row's sum is known only within its own order.
type Orders []int

// Span is the range of the phases that have one order. It starts at From and ends just before To.
type Span struct{ From, To int }

// Advance moves the span forward to the phases of the given order, which must not be below the
// span's present order.
func (s *Span) Advance(orders Orders, order int) {
	for s.From < len(orders) && orders[s.From] < order {
		s.From++
	}
	s.To = max(s.To, s.From)
	for s.To < len(orders) && orders[s.To] == order {
		s.To++
	}
}

// RowSum returns the sum of a row over a span of columns.
func (m *Matrix) RowSum(row int, cols Span) complex128 {
	var re, im float64
	from, to := row*m.stride+cols.From, row*m.stride+cols.To
	for _, x := range m.re[from:to] {
		re += x
	}
	if m.im != nil {
		im = floats.Sum(m.im[from:to])
	}
	return complex(re, im)
}

// ScaleRow multiplies a row by a factor, over a span of columns.
func (m *Matrix) ScaleRow(row int, cols Span, factor complex128) {
	from, to := row*m.stride+cols.From, row*m.stride+cols.To
	re := m.re[from:to]
	if m.im == nil {
		for j := range re {
			re[j] *= real(factor)
		}
		return
	}
	for j, im := range m.im[from:to] {
		z := complex(re[j], im) * factor
		re[j], m.im[from+j] = real(z), imag(z)
	}
}

// RowSums returns the sum of each row over the columns of its own order.
func (m *Matrix) RowSums(rows, cols Orders) []complex128 {
	sums := make([]complex128, len(rows))
	var own Span
	for i, order := range rows {
		own.Advance(cols, order)
		sums[i] = m.RowSum(i, own)
	}
	return sums
}

// WeightedRowSums is like [Matrix.RowSums], with a weight for each column.
func (m *Matrix) WeightedRowSums(rows, cols Orders, weights []complex128) []complex128 {
	sums := make([]complex128, len(rows))
	var own Span
	for i, order := range rows {
		own.Advance(cols, order)
		for j := own.From; j < own.To; j++ {
			sums[i] += m.At(i, j) * weights[j]
		}
	}
	return sums
}
