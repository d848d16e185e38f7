package dist

// Let X be a continuous variable, measured in lattice steps, with the survival function S. It is discretised to Y
// by
//
//	P(Y > k) = S(k)              rounding up
//	           S(k + 1/2)        rounding to the nearest point
//	           S(k + 1)          rounding down
//	           ∫ S, k to k + 1   keeping the mean
//
// The last of these is the method of local moment matching. The binomial moments of the excess over k are
//
//	E[C(Y - k, j); Y >= k] = Σ C(i - k, j - 1) P(Y > i)  over i >= k.
//
// The first terms of that sum, and the terms around any kink of S, are added one by one. The rest are found from
// an integral, by the Euler-Maclaurin formula.
//
// Klugman, S. A., Panjer, H. H. and Willmot, G. E. (2012). Loss Models: From Data to Decisions, 4th ed. Wiley.

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/finetti/finetti/model/internal/numeric"
)

// continuous is the shape of a continuous distribution. Its methods measure amounts in lattice steps.
type continuous struct{ curve curve }

func (c continuous) tails(g grid, steps float64) (below, above float64) {
	if steps <= 0 {
		return 0, 1
	}
	return c.curve.tails(steps * g.unit)
}

// survival returns the curve's survival function, without the limit.
func (c continuous) survival(g grid) func(steps float64) float64 {
	return func(steps float64) float64 {
		_, above := c.tails(g, steps)
		return above
	}
}

// upperEdge gives, for each rounding, the distance from a point k to the greatest value that rounds to k.
var upperEdge = map[Rounding]float64{Down: 1, Nearest: 0.5}

// cell returns P(Y <= k) and P(Y > k) under mean rounding, which are the
// averages of the curve's tails from k to k + 1.
func (c continuous) cell(g grid, k float64) (below, above float64) {
	const midpointFrom = 1e9 // From here on a cell is so narrow, relative to k, that its midpoint gives the average.
	end := min(k+1, g.steps(math.Inf(1)))
	if k > midpointFrom && end == k+1 {
		return c.tails(g, k+0.5)
	}
	if _, above := c.tails(g, k+0.5); above < 0.5 || end < k+1 {
		above = integrate(c.survival(g), k, end)
		return 1 - above, above
	}
	below = integrate(func(steps float64) float64 {
		below, _ := c.tails(g, steps)
		return below
	}, k, end)
	return below, 1 - below
}

func (c continuous) table(g grid, n int) (pmf, survival []float64, err error) {
	pmf, survival = make([]float64, n), make([]float64, n)
	c.fill(g, 0, pmf, survival)
	return pmf, survival, nil
}

// fill writes the entries of the table from k = from on, into slices that hold zeros. It starts two entries early,
// so that each entry comes out the same wherever a part of the table begins.
func (c continuous) fill(g grid, from int, pmf, survival []float64) {
	_, most := c.support(g)
	offset := upperEdge[g.rounding]
	lastBelow, lastAbove, lastDifference := 0.0, 1.0, 0.0
	for k := max(from-2, 0); k < from+len(pmf) && lastAbove > 0; k++ {
		var below, above float64
		switch x := float64(k); {
		case x >= most:
			below = 1
		case g.rounding == Mean:
			below, above = c.cell(g, x)
		default:
			below, above = c.tails(g, x+offset)
		}
		if above < negligible {
			above = 0
		}
		difference := max(lastAbove-above, 0)
		if below < above {
			difference = max(below-lastBelow, 0)
		}
		if i := k - from; i >= 0 {
			pmf[i], survival[i] = difference, above
			if k >= densityFrom && float64(k+1) < most && math.Abs(difference-lastDifference) < slowChange*difference {
				pmf[i] = c.mass(g, float64(k), offset, difference)
			}
		}
		lastBelow, lastAbove, lastDifference = below, above, difference
	}
}

// A mass is usually the difference of two tails, which loses digits if the mass is a small share of them. So a
// mass is found from the density instead, if it is at the point densityFrom or later and differs from the previous
// mass by less than the share slowChange. The two conditions must leave the density smooth enough over one cell
// for a four-point rule.
const (
	densityFrom = 32
	slowChange  = 0.1
)

// legendre is the four-point Gauss rule on the unit interval.
var legendre = func() (rule struct{ nodes, weights [4]float64 }) {
	quad.Legendre{}.FixedLocations(rule.nodes[:], rule.weights[:], 0, 1)
	return rule
}()

// mass returns P(Y = k) by integrating the density over the values that round to k. The offset is the rounding's
// upper edge. If the curve has no density, or has a peak too sharp for the rule, the integral disagrees with the
// difference of the tails, and mass returns that difference instead.
func (c continuous) mass(g grid, k, offset, difference float64) (mass float64) {
	const agreement = 1e-7 // must exceed the relative rounding error of the difference
	for i, x := range legendre.nodes {
		density := densityOf(c.curve, (k-1+x+offset)*g.unit)
		if g.rounding == Mean {
			density = x*density + (1-x)*densityOf(c.curve, (k+x)*g.unit)
		}
		mass += legendre.weights[i] * density * g.unit
	}
	if math.Abs(mass-difference) < agreement*difference {
		return mass
	}
	return difference
}

// directTerms is the number of terms of a tail that are added one by one. A curve that has not died out by then is
// so smooth on the scale of one step that an integral with one correction term gives the rest to about 1e-12.
const directTerms = 4096

// tail returns the sum of C(i - k, order - 1) P(Y > i) over i >= k.
func (c continuous) tail(g grid, k, order int) (float64, error) {
	offset := upperEdge[g.rounding]
	above := func(i float64) float64 { return c.survival(g)(i + offset) }
	term := func(i float64) float64 { return numeric.Choose(i-float64(k), order-1) * above(i) }
	_, to := c.support(g)
	from := float64(k)
	var total numeric.KahanSum
	if g.rounding == Mean {
		to--
		if to >= from && !math.IsInf(to, 1) { // the limit may cut the last cell short
			_, last := c.cell(g, to)
			total.Add(numeric.Choose(to-from, order-1) * last)
		}
		above = func(i float64) float64 {
			_, above := c.cell(grid{unit: g.unit, limit: math.Inf(1)}, i)
			return above
		}
	}
	for stride := float64(1 << 50); stride >= 1; stride /= 2 { // The terms in which P(Y > i) is still 1 have a closed sum.
		if from+stride < to && above(from+stride) == 1 {
			from += stride
		}
	}
	total.Add(numeric.Choose(from-float64(k), order))
	var err error
	direct := func(end float64) {
		for ; from < min(end, to); from++ {
			p := above(from)
			if p == 0 {
				to = from
			}
			total.Add(numeric.Choose(from-float64(k), order-1) * p)
		}
	}
	smooth := func(end float64) { // by the midpoint form of the Euler-Maclaurin formula
		if end = min(end, to); from >= end || err != nil {
			return
		}
		var rest float64
		rest, err = c.area(g, term, order, from-0.5, end-0.5, total.Value)
		correction := term(from) - term(from-1)
		if !math.IsInf(end, 1) {
			correction -= term(end) - term(end-1)
		}
		total = numeric.KahanSum{Value: total.Value + rest + correction/24}
		from = end
	}
	direct(from + directTerms)
	for _, x := range outlineOf(c.curve).kinks {
		if kink := math.Floor(x / g.unit); kink < 1<<50 { // Further out, a step is so small that the integral equals the sum.
			smooth(kink - directTerms)
			direct(kink + directTerms)
		}
	}
	smooth(to)
	return total.Value, err
}

// area integrates term, the summand of a tail moment of the given order, over panels that double in width. The
// caller will add the result to the sum earlier, so a panel that is small compared with that sum needs few digits.
func (c continuous) area(g grid, term func(float64) float64, order int, from, to, earlier float64) (float64, error) {
	// Under a power tail, the term at i is a multiple of i^(-1-decay) from powerFrom on.
	o := outlineOf(c.curve)
	powerTail := !math.IsInf(o.index, 1) && math.IsInf(to, 1)
	decay := o.index - float64(order)
	powerFrom := max(powerDominance*from, o.powerFrom/g.unit)
	if powerTail && decay <= 0 {
		return math.Inf(1), nil
	}
	const (
		panelError = 1e-13 // the error allowed in a panel, as a share of the sum so far
		lastPanel  = 1e-18 // the share of the integral under which a panel ends it; below a float64's precision
	)
	total := 0.0
	for from < to {
		if powerTail && from > powerFrom { // Use the closed form, as the terms may decay too slowly for panels.
			return total + from*term(from)/decay, nil
		}
		end := min(2*from, to)
		panel := integrateWithin(term, from, end, panelError*(earlier+total))
		total += panel
		if !(total < 1/negligible && end < 1/negligible) {
			return 0, errors.New("has a tail too large to compute; give it a limit")
		}
		if panel <= lastPanel*total {
			break
		}
		from = end
	}
	return total, nil
}

func (c continuous) support(g grid) (least, most float64) {
	o := outlineOf(c.curve)
	return g.between(max(o.least, negligible*g.unit), o.most)
}

func (continuous) stray(g grid) (float64, bool) { return math.NaN(), g.limit > 0 }
