package plan

import (
	"math"

	"github.com/finetti/finetti/model/internal/book"
)

// row is the distribution of the surplus at the end of a period, from one surplus at its start.
type row struct {
	first   int       // the node of the first weight
	weights []float64 // on the nodes from there up
	ruin    float64
}

// term is a part of a row, in which the period ends at origin - scale × a loss.
type term struct {
	chance, origin, scale float64
	loss                  book.Part
}

// newRow integrates the mesh's polynomials against some terms. Let Q(e) hold E[(e - y)^k; y < e] for the surplus y at
// the period's end. It comes straight from the tails of the losses. The moments of y on a piece are then Q at the
// piece's upper edge, less the same moments of the part under its lower edge.
func (r *run) newRow(terms []term) row {
	lowest, highest := math.Inf(1), math.Inf(-1)
	for _, t := range terms {
		least, most := t.loss.Range()
		lowest, highest = min(lowest, t.origin-t.scale*most), max(highest, t.origin-t.scale*least)
	}
	under := func(edge float64) (q book.Tails) {
		for _, t := range terms {
			tails, factor := t.loss.Tails((t.origin+r.tie-edge)/t.scale), t.chance
			for k, tail := range tails {
				q[k] += factor * tail
				factor *= t.scale
			}
		}
		return q
	}
	if highest+r.tie < r.Floor {
		return row{ruin: under(r.Floor)[0] + r.claims.Beyond}
	}
	first, last := r.mesh.pieceOf(max(lowest, r.Floor)), r.mesh.pieceOf(highest+r.tie)
	r.spend(lookUpCost * len(terms) * (last - first + 2))
	below := under(r.mesh.edges[first])
	found := row{first: nodes * first, weights: make([]float64, 0, nodes*(last-first+1)), ruin: below[0] + r.claims.Beyond}
	for piece := first; piece <= last; piece++ {
		width := r.mesh.edges[piece+1] - r.mesh.edges[piece]
		upTo := under(r.mesh.edges[piece+1])
		weights := weightsOf(legendreMeans(upTo, below.About(width), width))
		found.weights, below = append(found.weights, weights[:]...), upTo
	}
	return found
}

// lookUpCost is about the number of multiply-adds that take as long as one look-up in a table of tails.
const lookUpCost = 150

// legendreMeans returns the means of the Legendre polynomials on a piece. Its arguments are the moments, about the
// piece's upper edge, of all that lies under that edge and of all that lies under the piece.
func legendreMeans(upTo, below book.Tails, width float64) [nodes]float64 {
	var m, noise [nodes]float64 // the moments of the distance from the upper edge, in widths
	power := 1.0
	for k := range m {
		m[k], noise[k] = (upTo[k]-below[k])/power, 1e-15*math.Abs(upTo[k])/power
		power *= width
	}
	means := [nodes]float64{m[0], m[0] - 2*m[1], m[0] - 6*m[1] + 6*m[2], m[0] - 12*m[1] + 30*m[2] - 20*m[3]}
	for k := 1; k < nodes; k++ {
		if noise[k] > 1e-3*math.Abs(m[0]) { // on a very narrow or nearly empty piece, the difference has no digits left
			means[k] = 0
		}
	}
	return means
}

// normal is the standard normal distribution, as a loss.
type normal struct{}

// normalReach is the number of standard deviations beyond which a normal return has a negligible probability.
const normalReach = 8.5

func (normal) Range() (least, most float64) { return -normalReach, normalReach }

// Tails uses the recursion T(k) = (k - 1) T(k - 2) - z T(k - 1), which comes from integrating by parts.
func (normal) Tails(z float64) (t book.Tails) {
	t[0] = math.Erfc(z/math.Sqrt2) / 2
	t[1] = math.Exp(-z*z/2)/math.Sqrt(2*math.Pi) - z*t[0]
	t[2] = t[0] - z*t[1]
	t[3] = 2*t[1] - z*t[2]
	return t
}
