package plan

import (
	"math"
	"slices"
	"sort"

	"github.com/finetti/finetti/internal/base/failure"
	"github.com/finetti/finetti/model/internal/abort"
)

// nodes is the number of Gauss-Legendre nodes on a piece. A measure on a piece is held as weights on these nodes,
// which give every cubic polynomial its true mean.
const nodes = 4

// The Gauss-Legendre rule on the interval from 0 to 1.
var (
	gaussNodes   = [nodes]float64{0.06943184420297371, 0.33000947820757187, 0.6699905217924281, 0.9305681557970262}
	gaussWeights = [nodes]float64{0.17392742256872692, 0.32607257743127305, 0.32607257743127305, 0.17392742256872692}
)

// legendre returns the Legendre polynomials of the interval from 0 to 1, at u.
func legendre(u float64) [nodes]float64 {
	v := 2*u - 1
	return [nodes]float64{1, v, 1.5*v*v - 0.5, (2.5*v*v - 1.5) * v}
}

// toNodes[i][k] is the weight on node i for each unit in the mean of the k-th Legendre polynomial.
var toNodes = func() (m [nodes][nodes]float64) {
	for i, u := range gaussNodes {
		for k, p := range legendre(u) {
			m[i][k] = gaussWeights[i] * float64(2*k+1) * p
		}
	}
	return m
}()

// weightsOf returns the weights on the nodes for a measure, given the means of the Legendre polynomials under it.
func weightsOf(means [nodes]float64) (weights [nodes]float64) {
	for i := range weights {
		m := &toNodes[i]
		weights[i] = m[0]*means[0] + m[1]*means[1] + m[2]*means[2] + m[3]*means[3]
	}
	return weights
}

// mesh divides the surplus into pieces. It has no top, and grows as the surplus reaches higher.
type mesh struct {
	edges []float64

	levels    []float64 // the edges that the plan calls for, in rising order
	width     float64   // the greatest width of a piece before it is split
	splits    int       // the number of equal parts into which each piece is split
	widenFrom float64   // above this surplus the pieces widen geometrically
}

const mostPieces = 1 << 13

// newMesh returns a mesh that starts at the lowest of the levels, and has an edge at each of them. The floor is
// always an edge. Any other level is left out if it would make a piece too narrow for floating point.
func newMesh(floor float64, levels []float64, width float64, splits int, widenFrom float64) *mesh {
	m := &mesh{levels: []float64{floor}, width: width, splits: splits, widenFrom: widenFrom}
	for _, level := range levels {
		isClose := func(other float64) bool { return math.Abs(level-other) < 1e-7*width }
		if !math.IsInf(level, 1) && !slices.ContainsFunc(m.levels, isClose) {
			m.levels = append(m.levels, level)
		}
	}
	slices.Sort(m.levels)
	m.edges = []float64{m.levels[0]}
	return m
}

// pieceOf returns the piece that holds a surplus. A surplus under the mesh belongs to the first piece.
func (m *mesh) pieceOf(x float64) int {
	for !(m.edges[len(m.edges)-1] > x) || len(m.edges) == 1 {
		m.grow()
	}
	return max(sort.Search(len(m.edges), func(i int) bool { return m.edges[i] > x })-1, 0)
}

func (m *mesh) grow() {
	const widening = 0.25 // of the distance above widenFrom
	if len(m.edges) > mostPieces {
		abort.With(failure.NoConvergence("the surplus ranges too widely beside the spread of a period's claims, and would need over %d pieces", mostPieces))
	}
	from := m.edges[len(m.edges)-1]
	to := from + max(m.width, widening*(from-m.widenFrom))
	if i := sort.Search(len(m.levels), func(i int) bool { return m.levels[i] > from }); i < len(m.levels) {
		gap := m.levels[i] - from
		if to = m.levels[i]; gap > m.width*(1+1e-9) {
			to = from + gap/math.Ceil(gap/m.width-1e-9)
		}
	}
	for i := 1; i < m.splits; i++ {
		m.edges = append(m.edges, from+(to-from)*float64(i)/float64(m.splits))
	}
	m.edges = append(m.edges, to)
}

// node returns the surplus at a node. The nodes are numbered through the whole mesh.
func (m *mesh) node(i int) float64 {
	from, to := m.edges[i/nodes], m.edges[i/nodes+1]
	return from + (to-from)*gaussNodes[i%nodes]
}

// basis returns the weights on a piece's nodes that stand for a unit mass at x.
func (m *mesh) basis(piece int, x float64) [nodes]float64 {
	return weightsOf(legendre((x - m.edges[piece]) / (m.edges[piece+1] - m.edges[piece])))
}

func (m *mesh) narrowest() float64 {
	least := m.width / float64(m.splits)
	for i := 1; i < len(m.edges); i++ {
		least = min(least, m.edges[i]-m.edges[i-1])
	}
	return least
}
