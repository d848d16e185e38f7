package dist

import (
	"errors"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/finetti/finetti/internal/base/notation"
)

// Lattice is a distribution rounded to whole steps. Its methods call that variable Y.
type Lattice struct {
	def  *definition
	grid grid
}

// OnLattice rounds the distribution to multiples of unit. It uses the rounding that the distribution states, and
// rounds up if it states none. The distribution must be free of faults (see [Law.Err]), and unit must be above 0.
func (l Law) OnLattice(unit float64) Lattice {
	return Lattice{l.def, grid{unit: unit, limit: math.Inf(1)}}
}

// AsCount returns the distribution as a number of claims. That is the same as OnLattice(1), except that a geometric
// distribution starts from 0, as it does in [Compound].
func (l Law) AsCount() Lattice { return Lattice{l.def, countGrid} }

// Table returns P(Y = k) and P(Y > k) for each k under n. Neither is found by subtracting from 1, so small values
// keep their digits.
func (l Lattice) Table(n int) (pmf, survival []float64, err error) {
	return l.def.table(l.grid, n)
}

// TablePart computes a part of [Lattice.Table], so that several goroutines can share the work on a long table. It
// sets pmf and survival, which must have the same length, to the entries from k = from on.
//
// That is possible only if the entries can be computed separately, as they can for a continuous family. For any
// other distribution, TablePart does nothing and reports false.
func (l Lattice) TablePart(from int, pmf, survival []float64) bool {
	c, isContinuous := l.def.shape.(continuous)
	if !isContinuous || l.def.positive {
		return false
	}
	clear(pmf)
	clear(survival)
	c.fill(l.def.apply(l.grid), from, pmf, survival)
	return true
}

// Tail returns E[C(Y - k, order); Y >= k] for an order from 1 to 12, where C is
// the binomial coefficient. Order 1 is the stop-loss premium E[max(Y - k, 0)]. It is
// +Inf if the distribution's tail is too heavy.
func (l Lattice) Tail(k, order int) (float64, error) {
	return l.def.tail(l.grid, k, order)
}

// Support returns bounds on Y. The upper bound is +Inf if Y is unbounded.
func (l Lattice) Support() (least, most float64) {
	return l.def.support(l.grid)
}

// Stray reports whether the distribution can take a value between two lattice points, and yet does not state how
// to round it. It returns one such value, or NaN if those values come from a continuous part.
func (l Lattice) Stray() (x float64, found bool) {
	return l.def.stray(l.grid)
}

// shape is a kind of distribution, without its modifiers. Its methods are the methods of [Lattice], on a given
// grid.
type shape interface {
	table(g grid, n int) (pmf, survival []float64, err error)
	tail(g grid, k, order int) (float64, error)
	support(g grid) (least, most float64)
	stray(g grid) (float64, bool)
	sampler(g grid, rng *rand.Rand) func() float64
}

// grid says how a value goes onto the lattice: it is cut off at the limit, and then rounded.
type grid struct {
	unit, limit float64
	rounding    Rounding
	counting    bool    // whether the variable is a number of claims
	change      *change // what a sampler applies before rounding; usually nil
}

// steps returns min(x, limit) in lattice steps, not yet rounded.
func (g grid) steps(x float64) float64 {
	return notation.Snap(min(x, g.limit) / g.unit)
}

// round returns the lattice point to which x is rounded. Under mean rounding, it also returns the share of x's
// probability that goes to the next point instead.
func (g grid) round(x float64) (point, share float64) {
	// A value that is exactly on the lattice stays where it is, as +Inf does. Every value of a count is such a
	// value, and a count can have millions.
	if steps := min(x, g.limit) / g.unit; steps == math.Trunc(steps) {
		return steps, 0
	}
	steps := g.steps(x)
	switch g.rounding {
	case Down:
		return math.Floor(steps), 0
	case Nearest:
		return math.Round(notation.Snap(2*steps) / 2), 0
	case Mean:
		return math.Modf(steps)
	}
	return math.Ceil(steps), 0
}

// between returns the first and last lattice points to which values from least to most can be rounded.
func (g grid) between(least, most float64) (float64, float64) {
	first, _ := g.round(least)
	last, share := g.round(most)
	return first, last + math.Ceil(share)
}

// apply returns the grid with the distribution's own limit and rounding. The grid may already hold the limit and
// rounding of an enclosing mixture. The lower limit applies, and the distribution's own rounding takes precedence.
func (d *definition) apply(g grid) grid {
	g.limit = min(g.limit, d.limit)
	if d.rounding != "" {
		g.rounding = d.rounding
	}
	return g
}

var errNeverPositive = errors.New("positive = true needs some probability above 0, and this law has none")

func (d *definition) table(g grid, n int) (pmf, survival []float64, err error) {
	pmf, survival, err = d.shape.table(d.apply(g), n)
	if err != nil || !d.positive || n == 0 {
		return pmf, survival, err
	}
	rest := survival[0]
	if rest < negligible {
		return nil, nil, errNeverPositive
	}
	pmf[0] = 0
	floats.Scale(1/rest, pmf)
	floats.Scale(1/rest, survival)
	return pmf, survival, nil
}

func (d *definition) tail(g grid, k, order int) (float64, error) {
	sum, err := d.shape.tail(d.apply(g), k, order)
	if err != nil || !d.positive {
		return sum, err
	}
	_, survival, err := d.shape.table(d.apply(g), 1)
	if err != nil {
		return 0, err
	}
	return sum / survival[0], nil
}

func (d *definition) support(g grid) (least, most float64) {
	least, most = d.shape.support(d.apply(g))
	if d.positive {
		least = max(least, 1)
	}
	return least, most
}

func (d *definition) stray(g grid) (float64, bool) {
	if d.rounding != "" {
		return 0, false
	}
	return d.shape.stray(d.apply(g))
}

// negligible is the probability under which a value counts as 0. It lies a little above the smallest normal
// float64.
const negligible = 1e-300
