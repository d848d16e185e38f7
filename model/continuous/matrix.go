package continuous

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/finetti/finetti/internal/abort"
	"github.com/finetti/finetti/internal/kernel"
)

// matrix keeps its real and imaginary parts apart, so that real products serve
// both. It is padded with zeros for kernel.Multiply.
type matrix struct {
	rows, cols, stride int
	re, im             []float64 // im is nil if the matrix is real
}

func (m *matrix) at(i, j int) complex128 {
	if m.im == nil {
		return complex(m.re[i*m.stride+j], 0)
	}
	return complex(m.re[i*m.stride+j], m.im[i*m.stride+j])
}

func (m *matrix) set(i, j int, z complex128) {
	if m.re[i*m.stride+j] = real(z); m.im != nil {
		m.im[i*m.stride+j] = imag(z)
	}
}

func (m *matrix) scale(x float64) *matrix {
	floats.Scale(x, m.re)
	floats.Scale(x, m.im)
	return m
}

// copyBlock copies so many rows and columns from (i, j) in src to (row, col) in m.
func (m *matrix) copyBlock(row, col int, src *matrix, i, j, rows, cols int) {
	for r := range rows {
		to, from := (row+r)*m.stride+col, (i+r)*src.stride+j
		if copy(m.re[to:to+cols], src.re[from:]); m.im != nil {
			copy(m.im[to:to+cols], src.im[from:])
		}
	}
}

func (m *matrix) put(row, col int, src *matrix) { m.copyBlock(row, col, src, 0, 0, src.rows, src.cols) }

// settled reports whether each entry differs from that of an earlier m only by rounding.
func (m *matrix) settled(earlier *matrix) bool {
	for i, x := range m.re {
		size, change := math.Abs(x), math.Abs(x-earlier.re[i])
		if m.im != nil {
			size, change = size+math.Abs(m.im[i]), change+math.Abs(m.im[i]-earlier.im[i])
		}
		if change > 1e-14*size+1e-290 {
			return false
		}
	}
	return true
}

// workspace makes matrices, from memory that it keeps for the next solution.
type workspace struct {
	ctx       context.Context
	limit     float64 // on memory, in bytes
	isComplex bool

	chunks  [][]float64
	headers []*matrix
	place

	spares []*workspace
}

// place is how far the memory is in use.
type place struct {
	next     int // the first chunk not in use
	free     []float64
	used     float64
	matrices int
}

const chunkSize = 1 << 16

// hands returns workspaces for so many cores, of which the first is w.
func (w *workspace) hands(n int) []*workspace {
	for len(w.spares) < n-1 {
		w.spares = append(w.spares, &workspace{})
	}
	for _, spare := range w.spares {
		spare.ctx, spare.limit = w.ctx, w.limit
	}
	return append([]*workspace{w}, w.spares...)
}

// reset ends the life of every matrix.
func (w *workspace) reset(isComplex bool) {
	w.isComplex, w.place = isComplex, place{}
}

func (w *workspace) take(n int) []float64 {
	if n > len(w.free) {
		abort.IfDone(w.ctx)
		size := max(n, chunkSize)
		w.used += 8 * float64(size)
		abort.IfOver(w.used, w.limit, "fewer phases or lower moments")
		if w.next == len(w.chunks) {
			w.chunks = append(w.chunks, nil)
		}
		if len(w.chunks[w.next]) != size {
			w.chunks[w.next] = make([]float64, size)
		}
		w.free = w.chunks[w.next]
		w.next++
	}
	taken := w.free[:n:n]
	w.free = w.free[n:]
	clear(taken)
	return taken
}

func (w *workspace) mark() place { return w.place }

// release ends the life of the matrices made since a mark.
func (w *workspace) release(mark place) { w.place = mark }

func (w *workspace) zeros(rows, cols int) *matrix {
	if w.matrices == len(w.headers) {
		w.headers = append(w.headers, new(matrix))
	}
	m := w.headers[w.matrices]
	w.matrices++
	m.rows, m.cols, m.stride, m.im = rows, cols, kernel.RoundUp(cols, kernel.TileCols), nil
	if m.re = w.take(kernel.RoundUp(rows, kernel.TileRows) * m.stride); w.isComplex {
		m.im = w.take(len(m.re))
	}
	return m
}

func (w *workspace) identity(n int) *matrix {
	m := w.zeros(n, n)
	for i := range n {
		m.set(i, i, 1)
	}
	return m
}

// block returns a copy of so many rows and columns from (i, j) on.
func (w *workspace) block(m *matrix, i, j, rows, cols int) *matrix {
	b := w.zeros(rows, cols)
	b.copyBlock(0, 0, m, i, j, rows, cols)
	return b
}

func (w *workspace) clone(m *matrix) *matrix {
	c := w.zeros(m.rows, m.cols)
	copy(c.re, m.re)
	copy(c.im, m.im)
	return c
}

// quarters divides a square matrix after its first n rows and columns.
func (w *workspace) quarters(m *matrix, n int) (a, b, c, d *matrix) {
	rest := m.rows - n
	return w.block(m, 0, 0, n, n), w.block(m, 0, n, n, rest), w.block(m, n, 0, rest, n), w.block(m, n, n, rest, rest)
}

func (w *workspace) product(a, b *matrix) *matrix { return w.accumulate(w.zeros(a.rows, b.cols), a, b) }

// accumulate adds the product a b to sum, and returns sum.
func (w *workspace) accumulate(sum, a, b *matrix) *matrix {
	add := func(to, left, right []float64) {
		kernel.Multiply(kernel.Matrix{Data: to, Stride: sum.stride}, kernel.Matrix{Data: left, Stride: a.stride}, kernel.Matrix{Data: right, Stride: b.stride}, a.rows, a.cols, b.cols)
	}
	if w.isComplex {
		floats.Scale(-1, sum.re)
		add(sum.re, a.im, b.im)
		floats.Scale(-1, sum.re)
		add(sum.im, a.re, b.im)
		add(sum.im, a.im, b.re)
	}
	add(sum.re, a.re, b.re)
	return sum
}

// exponential returns exp(x m) v by so many terms of its series.
func (w *workspace) exponential(m *matrix, x float64, v *matrix, terms int) *matrix {
	sum, next := w.clone(v), w.zeros(v.rows, v.cols)
	for k := terms; k > 0; k-- {
		next.put(0, 0, v)
		sum, next = w.accumulate(next, m, sum.scale(x/float64(k))), sum
	}
	return sum
}
