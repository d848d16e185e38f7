package plan

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// moments holds E[D^k; an event] for k from 0 up, where D is the discounted dividends so far. The first is the
// event's probability.
type moments []float64

// pay adds an amount to D, by the binomial theorem.
func (m moments) pay(amount float64) {
	for i := 1; i < len(m) && amount != 0; i++ {
		for k := len(m) - 1; k >= i; k-- {
			m[k] += amount * m[k-1]
		}
	}
}

// point is a surplus that has a probability of its own.
type point struct {
	surplus float64
	moments
}

// state is the distribution of the surplus on the paths that have survived, with the moments of their dividends.
type state struct {
	*mesh
	weights [][]float64 // of the density, by the order of the moment and then by node
	points  []point
	ruined  moments // of the paths that were ruined in the step that led to this state
}

func newState(m *mesh, orders int) *state {
	return &state{mesh: m, weights: make([][]float64, orders), ruined: make(moments, orders)}
}

// blank returns an empty state with the same mesh and orders.
func (s *state) blank() *state { return newState(s.mesh, len(s.weights)) }

// size returns the number of nodes in use.
func (s *state) size() int { return len(s.weights[0]) }

func (s *state) isEmpty() bool { return s.size() == 0 && len(s.points) == 0 }

// add takes in the surviving paths of another state.
func (s *state) add(other *state) {
	s.extend(other.size())
	for k, weights := range other.weights {
		floats.Add(s.weights[k][:len(weights)], weights)
	}
	s.points = append(s.points, other.points...)
}

func (s *state) extend(size int) {
	for k := 0; k < len(s.weights) && len(s.weights[k]) < size; k++ {
		s.weights[k] = append(s.weights[k], make([]float64, size-len(s.weights[k]))...)
	}
}

// atNode fills m with the moments at a node, and returns it.
func (s *state) atNode(i int, m moments) moments {
	for k := range m {
		m[k] = s.weights[k][i]
	}
	return m
}

// addPoint adds a multiple of some moments as an exact point.
func (s *state) addPoint(surplus, factor float64, m moments) {
	if n := len(s.points); n == 0 || s.points[n-1].surplus != surplus {
		s.points = append(s.points, point{surplus, make(moments, len(m))})
	}
	floats.AddScaled(s.points[len(s.points)-1].moments, factor, m)
}

// addToDensity adds a mass at one surplus to the polynomial of a piece.
func (s *state) addToDensity(piece int, surplus float64, m moments) {
	s.extend(nodes * (piece + 1))
	basis := s.basis(piece, surplus)
	for k, mass := range m {
		weights := s.weights[k][nodes*piece:][:nodes]
		for i, share := range basis {
			weights[i] += share * mass
		}
	}
}

// addWeights adds a measure on the nodes from first on, times each of some moments.
func (s *state) addWeights(first int, weights []float64, m moments) {
	s.extend(first + len(weights))
	for k, mass := range m {
		floats.AddScaled(s.weights[k][first:][:len(weights)], mass, weights)
	}
}

// mergePoints joins the points that lie within tie of each other, and puts the heaviest first.
func (s *state) mergePoints(tie float64) {
	slices.SortFunc(s.points, func(a, b point) int { return cmp.Compare(a.surplus, b.surplus) })
	distinct := s.points[:0]
	for _, p := range s.points {
		if n := len(distinct); n > 0 && p.surplus-distinct[n-1].surplus <= tie {
			floats.Add(distinct[n-1].moments, p.moments)
		} else {
			distinct = append(distinct, p)
		}
	}
	s.points = distinct
	slices.SortFunc(s.points, func(a, b point) int { return cmp.Compare(math.Abs(b.moments[0]), math.Abs(a.moments[0])) })
}

// trim drops the highest pieces while they hold no more than rounding errors.
func (s *state) trim() {
	const negligible = 1e-15
	size := s.size()
	for size > 0 && floats.Norm(s.weights[0][size-nodes:size], 1) < negligible {
		size -= nodes
	}
	for k := range s.weights {
		s.weights[k] = s.weights[k][:size]
	}
}

// outcome is what a move does to one surplus.
type outcome struct {
	surplus  float64
	dividend float64 // discounted, in the user's money
	isRuined bool
}

// move is a rising map of the surplus that is linear between its kinks. It may jump at a kink.
type move struct {
	kinks []float64 // in rising order
	at    func(surplus float64) outcome
	tie   float64 // amounts that differ by no more than this are equal
}

// movePoints adds the images of the points to another state.
func (s *state) movePoints(by move, into *state) {
	paid := make(moments, len(s.weights))
	for _, p := range s.points {
		end := by.at(p.surplus)
		if end.isRuined {
			floats.Add(into.ruined, p.moments)
			continue
		}
		copy(paid, p.moments)
		paid.pay(end.dividend)
		into.addPoint(end.surplus, 1, paid)
	}
}

// moveDensity adds the image of the density, times a probability, to another state. It integrates the polynomials
// between the move's kinks, so a kink or a jump need not lie on an edge of the mesh.
func (s *state) moveDensity(by move, chance float64, into *state) {
	kinks, scratch := by.kinks, make(moments, len(s.weights))
	for piece := range s.size() / nodes {
		if [nodes]float64(s.weights[0][nodes*piece:]) == [nodes]float64{} {
			continue
		}
		from, end := s.edges[piece], s.edges[piece+1]
		for ; len(kinks) > 0 && kinks[0] < end-by.tie; kinks = kinks[1:] {
			if kinks[0] > from+by.tie {
				s.moveStretch(piece, from, kinks[0], by, chance, into, scratch)
				from = kinks[0]
			}
		}
		s.moveStretch(piece, from, end, by, chance, into, scratch)
	}
}

// moveStretch moves a part of a piece on which the move is linear.
func (s *state) moveStretch(piece int, from, to float64, by move, chance float64, into *state, m moments) {
	a, b := from+(to-from)/4, to-(to-from)/4
	atA, atB := by.at(a), by.at(b)
	slope, rate := (atB.surplus-atA.surplus)/(b-a), (atB.dividend-atA.dividend)/(b-a)
	image := func(x float64) float64 { return atA.surplus + slope*(x-a) }
	// integrate passes add each node of Gauss's rule from lo to hi, and leaves the node's moments in m.
	integrate := func(lo, hi float64, add func(x float64)) {
		for i, u := range gaussNodes {
			x := lo + (hi-lo)*u
			s.density(piece, x, chance*(hi-lo)*gaussWeights[i], m)
			m.pay(atA.dividend + rate*(x-a))
			add(x)
		}
	}
	switch {
	case atB.isRuined:
		integrate(from, to, func(float64) { floats.Add(into.ruined, m) })
	case math.Abs(atB.surplus-atA.surplus) <= by.tie: // the whole stretch is paid down to one level
		integrate(from, to, func(float64) { into.addPoint(atA.surplus, 1, m) })
	default:
		last := into.pieceOf(image(to) - by.tie)
		for target := min(into.pieceOf(image(from)+by.tie), last); target <= last; target++ {
			until := to
			if target < last {
				until = a + (into.edges[target+1]-atA.surplus)/slope
			}
			integrate(from, until, func(x float64) { into.addToDensity(target, image(x), m) })
			from = until
		}
	}
}

// density fills m with the density of each moment at x, times a factor.
func (s *state) density(piece int, x, factor float64, m moments) {
	basis := s.basis(piece, x)
	factor /= s.edges[piece+1] - s.edges[piece]
	for i := range basis {
		basis[i] *= factor / gaussWeights[i]
	}
	for k := range m {
		w := s.weights[k][nodes*piece:][:nodes]
		m[k] = basis[0]*w[0] + basis[1]*w[1] + basis[2]*w[2] + basis[3]*w[3]
	}
}
