package book

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/finetti/finetti/model/internal/numeric"
	"github.com/finetti/finetti/model/internal/total"
)

// Sharing a claim between its two neighbours would add up to δ²/4 to its variance,
// which 100,000 claims make large. So a claim at (k + s)δ is shared among the six
// points k - 2 to k + 3, with the weights of Lagrange's interpolation at s. That
// keeps its first five moments, even if δ is far greater than the claim.
const (
	sharedPoints = 6
	FirstPoint   = -2
)

// cellMoments holds E[s^j; the claim is in one cell] for each j.
type cellMoments [sharedPoints]float64

// lagrange holds the coefficients of each point's weight, as a polynomial in s.
var lagrange = [sharedPoints][sharedPoints]float64{
	{0, 6, -5, -5, 5, -1},
	{0, -60, 80, -5, -20, 5},
	{120, -40, -150, 50, 30, -10},
	{0, 120, 80, -70, -20, 10},
	{0, -30, -5, 35, 5, -5},
	{0, 4, 0, -5, 0, 1},
}

const lagrangeDivisor = 120

// Weights returns the distribution of the line's claims of at most limit, on a lattice. The size of a typical claim
// sets the accuracy of the integration. With plainAtoms, each atom is shared between two points only, which leaves
// no negative weight beside the atom.
func (l *Line) Weights(step, limit, size float64, plainAtoms bool) total.Claim {
	c := total.Claim{First: FirstPoint, Weights: make([]float64, sharedPoints)}
	share := func(cell int, moments cellMoments) {
		if more := cell + sharedPoints - len(c.Weights); more > 0 {
			c.Weights = append(c.Weights, make([]float64, more)...)
		}
		for i := range lagrange {
			c.Weights[cell+i] += floats.Dot(lagrange[i][:], moments[:]) / lagrangeDivisor
		}
	}
	for i, x := range l.Atoms {
		p := l.AtomProbs[i]
		if x > limit {
			c.Large += p
			continue
		}
		k, s := math.Modf(numeric.Snap(x / step))
		moments := cellMoments{p, p * s}
		for j := 2; j < len(moments); j++ {
			moments[j] = moments[j-1]
			if !plainAtoms {
				moments[j] *= s
			}
		}
		share(int(k), moments)
	}
	if l.Survival == nil {
		return c
	}
	const negligible = 1e-70
	q := quadrature{survival: l.Survival, step: step, whole: l.Survival(0), slack: 1e-13 * size / step}
	above := q.whole
	for k := 0; float64(k) < limit/step && above > negligible; k++ {
		end := min(1, limit/step-float64(k))
		next := l.Survival((float64(k) + end) * step)
		q.cell, q.beyond, q.moments = float64(k), next, cellMoments{above - next}
		q.add(0, end, above, next)
		share(k, q.moments)
		above = next
	}
	c.Large += l.Survival(limit)
	return c
}

// quadrature finds the moments of s within a cell from the survival function F:
// E[s^j; cell] = ∫ j s^(j-1) (F(s) - F(the cell's end)) ds.
type quadrature struct {
	survival    func(float64) float64
	step, whole float64 // whole is F(0)
	slack       float64 // an error in the mean, in steps, that does not matter

	cell, beyond float64
	moments      cellMoments
}

// add integrates from a to b by Lobatto's four-point rule, halving where the
// survival function or its complement changes by more than a few percent.
func (q *quadrature) add(a, b, atA, atB float64) {
	mid, half, fall := (a+b)/2, (b-a)/2, atA-atB
	gentle := fall <= 0.05*min(atB, q.whole-atA) && b-a <= (q.cell+a)/4
	if !gentle && fall*(b-a) > q.slack {
		atMid := q.survival((q.cell + mid) * q.step)
		q.add(a, mid, atA, atMid)
		q.add(mid, b, atMid, atB)
		return
	}
	inner := half / math.Sqrt(5)
	q.addNode(a, atA, half/6)
	q.addNode(b, atB, half/6)
	for _, s := range [2]float64{mid - inner, mid + inner} {
		q.addNode(s, q.survival((q.cell+s)*q.step), 5*half/6)
	}
}

func (q *quadrature) addNode(s, survival, weight float64) {
	term := weight * (survival - q.beyond)
	for j := 1; j < len(q.moments); j++ {
		q.moments[j] += float64(j) * term
		term *= s
	}
}
