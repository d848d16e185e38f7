package kernel

import (
	"math"
	"slices"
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

// fits reports whether the basis reproduces the taps from a lag on.
func (b *basis) fits(taps, greatest []float64, lag, size int) bool {
	for x := range size {
		sum := 0.0
		for a, value := range b.values(float64(x)) {
			sum += value * taps[lag+int(b.at[a])]
		}
		if !(math.Abs(sum-taps[lag+x]) <= smoothness*greatest[lag+x]) {
			return false
		}
	}
	return true
}

// NewMultipole serves levels under half the number of taps, which is a power of
// 2. It returns nil if the taps are not smooth enough.
func NewMultipole(taps []float64) *Multipole {
	greatest := slices.Clone(taps)
	for k := len(taps) - 2; k >= 0; k-- {
		greatest[k] = max(greatest[k], greatest[k+1])
	}
	m, b, levels := &Multipole{}, newBasis(Leaf), make([]float64, Leaf)
	for i := range levels {
		levels[i] = float64(i)
	}
	m.gather, m.scatter = b.interpolation(levels)
	for size := Leaf; 8*size <= len(taps); size *= 2 {
		for lag := size; lag <= 3*size; lag += size {
			if !b.fits(taps, greatest, lag, size) {
				return nil
			}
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

// Far returns, for each level below hi, the convolution with the sources before
// the leaf before its own. It reuses room, which holds the result.
func (m *Multipole) Far(room *[]float64, sources []Segment, hi int) []float64 {
	leaves := (hi + Leaf - 1) / Leaf
	padded := func(blocks int) int { return RoundUp(blocks, 2*TileRows) + 2*TileRows }
	size := 2 * padded(leaves) * Leaf
	for blocks := leaves; blocks > 2; blocks = (blocks + 1) / 2 {
		size += 2 * nodes * padded(blocks)
	}
	*room = slices.Grow((*room)[:0], size)[:size]
	free := *room
	clear(free)
	take := func(blocks, width int) Matrix {
		taken := Matrix{free[:padded(blocks)*width], width}
		free = free[len(taken.Data):]
		return taken
	}
	// descend takes the weights on the nodes of some blocks to the values there.
	var descend func(stages []stage, weights Matrix, blocks int) Matrix
	descend = func(stages []stage, weights Matrix, blocks int) Matrix {
		s, pairs, values := &stages[0], (blocks+1)/2, take(blocks, nodes)
		from, to := Matrix{weights.Data, 2 * nodes}, Matrix{values.Data, 2 * nodes}
		Multiply(to.From(1, 0), from, s.across, pairs-1, 2*nodes, 2*nodes)
		if pairs > 2 {
			above := take(pairs, nodes)
			Multiply(above, from, s.up, pairs, 2*nodes, nodes)
			Multiply(to, descend(stages[1:], above, pairs), s.down, pairs, nodes, 2*nodes)
		}
		return values
	}
	in, out := take(leaves, Leaf), take(leaves, Leaf)
	for _, s := range sources {
		copy(in.Data[s.From:], s.Values)
	}
	if leaves > 2 {
		weights := take(leaves, nodes)
		Multiply(weights, in, m.gather, leaves, Leaf, nodes)
		Multiply(out, descend(m.stages, weights, leaves), m.scatter, leaves, nodes, Leaf)
	}
	return out.Data[:hi]
}
