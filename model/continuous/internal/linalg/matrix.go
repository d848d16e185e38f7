package linalg

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// Matrix is a dense matrix, stored by rows and padded with zeros for kernel.Multiply. It keeps its
// real and imaginary parts apart, so that a complex product can be made from real products.
type Matrix struct {
	rows, cols, stride int
	re, im             []float64 // im is nil if the matrix is real
}

// Rows returns the number of rows.
func (m *Matrix) Rows() int { return m.rows }

// Cols returns the number of columns.
func (m *Matrix) Cols() int { return m.cols }

// At returns an entry.
func (m *Matrix) At(i, j int) complex128 {
	if m.im == nil {
		return complex(m.re[i*m.stride+j], 0)
	}
	return complex(m.re[i*m.stride+j], m.im[i*m.stride+j])
}

// Set sets an entry. A real matrix takes only the real part.
func (m *Matrix) Set(i, j int, z complex128) {
	m.re[i*m.stride+j] = real(z)
	if m.im != nil {
		m.im[i*m.stride+j] = imag(z)
	}
}

// Scale multiplies m by x in place, and returns m.
func (m *Matrix) Scale(x float64) *Matrix {
	floats.Scale(x, m.re)
	floats.Scale(x, m.im)
	return m
}

// CopyBlock copies a block of size rows × cols, which starts at (i, j) in src, to (row, col) in m.
func (m *Matrix) CopyBlock(row, col int, src *Matrix, i, j, rows, cols int) {
	for r := range rows {
		to := (row+r)*m.stride + col
		from := (i+r)*src.stride + j
		copy(m.re[to:to+cols], src.re[from:])
		if m.im != nil {
			copy(m.im[to:to+cols], src.im[from:])
		}
	}
}

// Put copies all of src to (row, col) in m.
func (m *Matrix) Put(row, col int, src *Matrix) {
	m.CopyBlock(row, col, src, 0, 0, src.rows, src.cols)
}

// tiny is the size under which a number is too near to underflow to be trusted. Numbers under 2e-308
// are flushed to 0, so a sum needs to be about 1e16 times that size to keep all its digits.
const tiny = 1e-290

// roundingTolerance is the relative change that counts as rounding. It must be above the few rounding
// errors by which a step of doubling moves a converged entry, and far below the accuracy of 1e-8.
const roundingTolerance = 1e-14

// EqualToRounding reports whether every entry of m equals the same entry of other, apart from a
// rounding error relative to that entry.
func (m *Matrix) EqualToRounding(other *Matrix) bool {
	for i, x := range m.re {
		size := math.Abs(x)
		change := math.Abs(x - other.re[i])
		if m.im != nil {
			size += math.Abs(m.im[i])
			change += math.Abs(m.im[i] - other.im[i])
		}
		if change > roundingTolerance*size+tiny {
			return false
		}
	}
	return true
}

// Identity returns the identity matrix of order n.
func (a *Arena) Identity(n int) *Matrix {
	m := a.Zeros(n, n)
	for i := range n {
		m.Set(i, i, 1)
	}
	return m
}

// Clone returns a copy of m.
func (a *Arena) Clone(m *Matrix) *Matrix {
	c := a.Zeros(m.rows, m.cols)
	copy(c.re, m.re)
	copy(c.im, m.im)
	return c
}

// Block returns a copy of the block of size rows × cols that starts at (i, j) in m.
func (a *Arena) Block(m *Matrix, i, j, rows, cols int) *Matrix {
	b := a.Zeros(rows, cols)
	b.CopyBlock(0, 0, m, i, j, rows, cols)
	return b
}

// Partition returns copies of the four blocks of a square matrix that is divided
// after its first n rows and columns.
func (a *Arena) Partition(m *Matrix, n int) (m11, m12, m21, m22 *Matrix) {
	rest := m.rows - n
	return a.Block(m, 0, 0, n, n), a.Block(m, 0, n, n, rest), a.Block(m, n, 0, rest, n), a.Block(m, n, n, rest, rest)
}

// ExpTimes returns exp(x m) v, from the Taylor series up to the given degree, by Horner's rule. The
// norm of x m must be small.
func (a *Arena) ExpTimes(m *Matrix, x float64, v *Matrix, degree int) *Matrix {
	sum := a.Clone(v)
	next := a.Zeros(v.rows, v.cols)
	for k := degree; k > 0; k-- {
		next.Put(0, 0, v)
		next.AddProduct(m, sum.Scale(x/float64(k)))
		sum, next = next, sum
	}
	return sum
}
