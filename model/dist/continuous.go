package dist

import (
	"errors"
	"math"
)

// continuous puts a curve on the lattice. It works in lattice steps.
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

// cut is how far past k lies the greatest value that rounds to k.
var cut = map[Rounding]float64{Down: 1, Nearest: 0.5}

// cell returns P(Y <= k) and P(Y > k) under mean rounding, which are the
// averages of the curve's tails from k to k + 1.
func (c continuous) cell(g grid, k float64) (below, above float64) {
	end := min(k+1, g.steps(math.Inf(1)))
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
	_, most := c.support(g)
	offset := cut[g.rounding]
	lastBelow, lastAbove := 0.0, 1.0
	for k := 0; k < n && lastAbove > 0; k++ {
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
		if below < above {
			pmf[k] = max(below-lastBelow, 0)
		} else {
			pmf[k] = max(lastAbove-above, 0)
		}
		survival[k], lastBelow, lastAbove = above, below, above
	}
	return pmf, survival, nil
}

// directTerms is how many terms of a tail are summed one by one. A curve that
// has not died out by then is so smooth on the scale of one step that an
// integral with one correction gives the rest to about 1e-12.
const directTerms = 4096

// stopLoss sums P(Y > j) over j >= k.
func (c continuous) stopLoss(g grid, k int) (float64, error) {
	from := float64(k)
	if g.rounding == Mean {
		return c.area(g, from, g.steps(math.Inf(1)))
	}
	f := c.survival(g)
	_, most := c.support(g)
	from, to := from+cut[g.rounding], most+cut[g.rounding]

	var total sum
	for stride := float64(1 << 50); stride >= 1; stride /= 2 { // skip the terms that are 1
		if from+stride < to && f(from+stride) == 1 {
			from += stride
			total.add(stride)
		}
	}
	for range directTerms {
		term := f(from)
		if from >= to || term == 0 {
			return total.value(), nil
		}
		total.add(term)
		from++
	}
	// The midpoint form of the Euler-Maclaurin formula.
	rest, err := c.area(g, from-0.5, to-0.5)
	correction := f(from) - f(from-1)
	if !math.IsInf(to, 1) {
		correction -= f(to) - f(to-1)
	}
	return total.value() + rest + correction/24, err
}

// area integrates the survival function over panels that double in width.
func (c continuous) area(g grid, from, to float64) (float64, error) {
	if p, ok := c.curve.(pareto); ok && math.IsInf(to, 1) {
		return p.stopLoss(from*g.unit) / g.unit, nil // may fall too slowly for panels
	}
	f, total := c.survival(g), 0.0
	for from < to {
		end := min(2*from+1, to)
		if end > 1/negligible {
			return 0, errors.New("has a mean too large to compute; give it a limit")
		}
		panel := integrate(f, from, end)
		if total += panel; panel <= 1e-18*total {
			break
		}
		from = end
	}
	return total, nil
}

func (continuous) support(g grid) (least, most float64) {
	return g.between(negligible*g.unit, math.Inf(1))
}

func (continuous) stray(grid) (float64, bool) { return 0, false }
