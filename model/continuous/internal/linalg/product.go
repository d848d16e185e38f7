package linalg

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/finetti/finetti/model/internal/kernel"
)

// A moment depends only on the lower moments, so a matrix over several orders is block triangular.
// The product saves time by skipping those zeros: kernel.Multiply skips the zeros of the left
// factor, and AddProduct skips the zeros of the right factor.

// Product returns the product left right.
func (a *Arena) Product(left, right *Matrix) *Matrix {
	return a.Zeros(left.rows, right.cols).AddProduct(left, right)
}

// AddProduct adds the product a b to m in place, and returns m.
func (m *Matrix) AddProduct(a, b *Matrix) *Matrix {
	var few [8]rowBlock
	blocks := b.appendRowBlocks(few[:0])
	add := func(to, left, right []float64) {
		for _, block := range blocks {
			kernel.Multiply(
				kernel.Matrix{Data: to, Stride: m.stride},
				kernel.Matrix{Data: left[block.from:], Stride: a.stride},
				kernel.Matrix{Data: right[block.from*b.stride:], Stride: b.stride},
				a.rows, block.to-block.from, block.cols)
		}
	}
	if m.im != nil {
		// The real part needs Im(a) Im(b) subtracted, but the kernel can only add. So the sign of
		// m or of a, whichever is smaller, is changed before that product and changed back after
		// it.
		negated := m.re
		if len(a.im) < len(negated) && a != b {
			negated = a.im
		}
		floats.Scale(-1, negated)
		add(m.re, a.im, b.im)
		floats.Scale(-1, negated)
		add(m.im, a.re, b.im)
		add(m.im, a.im, b.re)
	}
	add(m.re, a.re, b.re)
	return m
}

// rowBlock is a range of rows of a matrix, whose entries are all 0 beyond the first cols columns.
type rowBlock struct{ from, to, cols int }

// appendRowBlocks divides the rows of m into blocks, and appends them to blocks. A new block starts
// at a row whose nonzero entries reach much further to the right than in the rows before it.
func (m *Matrix) appendRowBlocks(blocks []rowBlock) []rowBlock {
	// A block must have this many rows, and skip this many columns, to be worth another call of
	// the kernel. The number affects only speed.
	const fewest = 24
	if min(m.rows, m.cols) < 2*fewest {
		return append(blocks, rowBlock{0, m.rows, m.cols})
	}
	var block rowBlock
	for i := range m.rows {
		cols := lengthOf(m.re[i*m.stride:][:m.cols])
		if m.im != nil {
			cols += lengthOf(m.im[i*m.stride+cols:][:m.cols-cols])
		}
		if cols >= block.cols+fewest && i >= block.from+fewest {
			blocks = append(blocks, block)
			block = rowBlock{from: i}
		}
		block.to, block.cols = i+1, max(block.cols, cols)
	}
	return append(blocks, block)
}

// lengthOf returns the length of entries without its trailing zeros.
func lengthOf(entries []float64) int {
	for i, x := range slices.Backward(entries) {
		if x != 0 {
			return i + 1
		}
	}
	return 0
}
