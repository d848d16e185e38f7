package kernel

import (
	"math"
	"slices"
	"sync/atomic"

	"gonum.org/v1/gonum/floats"
)

// Multipole convolves with a smooth tail of taps at a fixed cost for each output,
// by the fast multipole method with Chebyshev interpolation (Fong and Darve 2009).
//
// Levels fall into leaves, pairs of leaves, and so on up. Between two blocks that
// are at least one block apart the taps are a polynomial in each level, so a few
// nodes stand for each block. The error is in proportion to the taps that act
// there, so unlike a transform's it spares small values.
type Multipole struct {
	gather, scatter Matrix // from a leaf's levels to its nodes, and back
	stages          []stage
}

// stage is the work on blocks of one size, taken in pairs.
type stage struct {
	across   Matrix // from one pair's nodes to the next pair's
	up, down Matrix // from a pair's nodes to those of the block that it makes, and back
}

const (
	// Leaf is the size of a leaf. Multipole leaves out the sources in an output's
	// own leaf and the one before it.
	Leaf = 64
	// MultipoleCost is that of a level, with those sources, in the time of Convolve's multiply-adds.
	MultipoleCost = 400

	nodes = 24
	// smoothness is the error allowed in a tap, as a share of the greatest from there on.
	smoothness = 5e-12
)

// basis is the polynomials that are each 1 at one node of a block and 0 at the rest.
type basis struct{ at, weights [nodes]float64 }

// newBasis takes whole levels near the Chebyshev points.
func newBasis(size int) (b basis) {
	for i := range nodes / 2 {
		b.at[i] = max(float64(i), math.Round(float64(size-1)*(1-math.Cos(math.Pi*float64(i)/(nodes-1)))/2))
		b.at[nodes-1-i] = float64(size-1) - b.at[i]
	}
	for i, x := range b.at {
		b.weights[i] = 1
		for _, other := range slices.Concat(b.at[:i], b.at[i+1:]) {
			b.weights[i] *= float64(size) / (x - other)
		}
	}
	return b
}

// values returns each polynomial at a level, by the barycentric formula.
func (b *basis) values(x float64) (values [nodes]float64) {
	if i := slices.Index(b.at[:], x); i >= 0 {
		values[i] = 1
		return values
	}
	sum := 0.0
	for i, node := range b.at {
		values[i] = b.weights[i] / (x - node)
		sum += values[i]
	}
	for i := range values {
		values[i] /= sum
	}
	return values
}

// interpolation returns the basis at some levels, by level and by node.
func (b *basis) interpolation(levels []float64) (byLevel, byNode Matrix) {
	byLevel, byNode = Matrix{make([]float64, len(levels)*nodes), nodes}, Matrix{make([]float64, len(levels)*nodes), len(levels)}
	for i, x := range levels {
		for a, value := range b.values(x) {
			byLevel.Data[i*nodes+a], byNode.Data[a*len(levels)+i] = value, value
		}
	}
	return byLevel, byNode
}

// fits reports whether the basis reproduces the taps one, two and three blocks away.
func (b *basis) fits(spread Spread, taps, greatest []float64, size int) bool {
	var misses atomic.Bool
	spread(blocksIn(size, Stretch), 2000*float64(size), func(i, _ int) {
		for x := i * Stretch; x < min((i+1)*Stretch, size) && !misses.Load(); x++ {
			values := b.values(float64(x))
			for lag := size; lag <= 3*size; lag += size {
				sum := 0.0
				for a, value := range values {
					sum += value * taps[lag+int(b.at[a])]
				}
				if !(math.Abs(sum-taps[lag+x]) <= smoothness*max(taps[lag+x], greatest[(lag+x)/Leaf+1])) {
					misses.Store(true)
				}
			}
		}
	})
	return !misses.Load()
}

// NewMultipole serves levels under half the number of taps, which is a power of
// 2. It returns nil if the taps are not smooth enough.
func NewMultipole(spread Spread, taps []float64) *Multipole {
	greatest := make([]float64, len(taps)/Leaf+1) // of the taps from each leaf on
	for leaf := len(greatest) - 2; leaf >= 0; leaf-- {
		greatest[leaf] = max(floats.Max(taps[leaf*Leaf:][:Leaf]), greatest[leaf+1])
	}
	m, b, levels := &Multipole{}, newBasis(Leaf), make([]float64, Leaf)
	for i := range levels {
		levels[i] = float64(i)
	}
	m.gather, m.scatter = b.interpolation(levels)
	for size := Leaf; 8*size <= len(taps); size *= 2 {
		if !b.fits(spread, taps, greatest, size) {
			return nil
		}
		pair := slices.Concat(b.at[:], b.at[:])
		for i := nodes; i < 2*nodes; i++ {
			pair[i] += float64(size)
		}
		s := stage{across: Matrix{make([]float64, 4*nodes*nodes), 2 * nodes}}
		for i, from := range pair {
			for j, to := range pair {
				if i < nodes || j >= nodes { // the two blocks in the middle are neighbours
					s.across.Data[i*2*nodes+j] = taps[2*size+int(to-from)]
				}
			}
		}
		b = newBasis(2 * size)
		s.up, s.down = b.interpolation(pair)
		m.stages = append(m.stages, s)
	}
	return m
}
