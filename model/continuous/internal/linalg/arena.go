package linalg

import (
	"context"

	"github.com/finetti/finetti/model/internal/abort"
	"github.com/finetti/finetti/model/internal/kernel"
)

// Arena allocates matrices like a stack, from memory that it keeps for reuse. Between two resets
// its matrices are either all real or all complex. It is not safe for concurrent use.
type Arena struct {
	Context context.Context // checked whenever another chunk of memory is taken
	Limit   float64         // the most bytes that it may use; 0 means abort.DefaultMemory

	isComplex bool
	chunks    [][]float64
	headers   []*Matrix
	top       Mark
}

// Mark records how much of an arena is in use.
type Mark struct {
	chunks   int       // the number of chunks in use
	free     []float64 // the unused part of the last chunk
	bytes    float64   // the total size of the chunks in use
	matrices int
}

// These are the least sizes of a chunk, counted in float64 values. The first chunk is small, at 8
// kB, so that an arena for a few small matrices is cheap. Later chunks have 512 kB, so that one
// allocation serves many matrices. The sizes affect only speed and memory.
const (
	firstChunkSize = 1 << 10
	chunkSize      = 1 << 16
)

// Reset frees every matrix, and sets whether the matrices made from now on are complex.
func (a *Arena) Reset(isComplex bool) {
	a.isComplex = isComplex
	a.top = Mark{}
}

// Mark returns the present state, for [Arena.Release].
func (a *Arena) Mark() Mark { return a.top }

// Release frees the matrices made since a mark.
func (a *Arena) Release(mark Mark) { a.top = mark }

// Zeros returns a matrix of zeros.
func (a *Arena) Zeros(rows, cols int) *Matrix {
	if a.top.matrices == len(a.headers) {
		a.headers = append(a.headers, new(Matrix))
	}
	m := a.headers[a.top.matrices]
	a.top.matrices++
	*m = Matrix{rows: rows, cols: cols, stride: kernel.RoundUp(cols, kernel.TileCols)}
	m.re = a.allocate(kernel.RoundUp(rows, kernel.TileRows) * m.stride)
	if a.isComplex {
		m.im = a.allocate(len(m.re))
	}
	return m
}

// allocate returns n zeros.
func (a *Arena) allocate(n int) []float64 {
	if n > len(a.top.free) {
		a.takeChunk(n)
	}
	taken := a.top.free[:n:n]
	a.top.free = a.top.free[n:]
	clear(taken)
	return taken
}

// takeChunk moves on to a chunk that has room for n numbers.
func (a *Arena) takeChunk(n int) {
	abort.IfDone(a.Context)
	i := a.top.chunks
	size := max(n, chunkSize)
	if i == 0 {
		size = max(n, firstChunkSize)
	}
	a.top.bytes += 8 * float64(size)
	abort.IfOver(a.top.bytes, a.Limit, "fewer phases or lower moments")
	if i == len(a.chunks) {
		a.chunks = append(a.chunks, nil)
	}
	if len(a.chunks[i]) != size {
		a.chunks[i] = make([]float64, size)
	}
	a.top.free = a.chunks[i]
	a.top.chunks++
}
