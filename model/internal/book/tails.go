package book

import (
	"cmp"
	"math"
	"slices"
	"sort"
)

// Tails holds the partial moments E[(L - s)^k; L > s] of a loss L at some level s, for k from 0 to 3. The first is
// the survival function and the second is the stop-loss premium. Together they give the mean of any cubic polynomial
// of L over any interval.
type Tails [4]float64

// About returns the moments of the same event about a level that is lower by w.
func (t Tails) About(w float64) Tails {
	return Tails{t[0], t[1] + w*t[0], t[2] + w*(2*t[1]+w*t[0]), t[3] + w*(3*t[2]+w*(3*t[1]+w*t[0]))}
}

// Part is a part of a loss's distribution. Its whole probability may be less than 1.
type Part interface {
	Tails(level float64) Tails
	// Range returns the amounts between which all but a negligible probability lies.
	Range() (least, most float64)
}

// Atom is an amount that has a probability of its own.
type Atom struct{ Amount, Prob float64 }

// steps is a [Part] that consists of atoms.
type steps struct {
	amounts []float64 // in rising order
	tails   []Tails   // at each amount, with the amount's own atom included
}

func newSteps(atoms []Atom) *steps {
	atoms = slices.SortedFunc(slices.Values(atoms), func(a, b Atom) int { return cmp.Compare(a.Amount, b.Amount) })
	s := &steps{make([]float64, len(atoms)), make([]Tails, len(atoms))}
	for i, atom := range slices.Backward(atoms) {
		s.amounts[i] = atom.Amount
		if i+1 < len(atoms) {
			s.tails[i] = s.tails[i+1].About(s.amounts[i+1] - atom.Amount)
		}
		s.tails[i][0] += atom.Prob
	}
	return s
}

func (s *steps) Tails(level float64) Tails {
	i := sort.Search(len(s.amounts), func(i int) bool { return s.amounts[i] > level })
	if i == len(s.amounts) {
		return Tails{}
	}
	return s.tails[i].About(s.amounts[i] - level)
}

func (s *steps) Range() (least, most float64) { return s.amounts[0], s.amounts[len(s.amounts)-1] }

// curve is a [Part] with a density that is linear between the points of a lattice.
type curve struct {
	first, step float64
	least       float64
	density     []float64 // at each point; it is 0 at the first and the last
	tails       []Tails
}

// newCurve spreads each mass of a lattice over the two cells beside it. That would add step²/6 to the variance, so a
// twelfth of the masses' second difference is taken off first. The curve then keeps their first three moments.
func newCurve(masses []float64, first, step float64) *curve {
	const margin = 2 // points at each end
	c := &curve{first: first - margin*step, step: step, density: make([]float64, len(masses)+2*margin)}
	for i, mass := range masses {
		share := mass / step / 12
		c.density[margin+i-1] -= share
		c.density[margin+i] += 14 * share
		c.density[margin+i+1] -= share
	}
	c.tails = make([]Tails, len(c.density))
	for i := len(c.tails) - 2; i >= 0; i-- {
		c.tails[i] = c.before(i+1, step)
	}
	const negligible = 1e-15
	c.least = c.first
	for i, below := 0, 0.0; i < len(c.density) && below < negligible; i++ {
		below += math.Abs(c.density[i]) * step
		c.least = c.first + float64(i-1)*step
	}
	return c
}

// before returns the tails at a distance w before point i, where w is at most one step.
func (c *curve) before(i int, w float64) Tails {
	t := c.tails[i].About(w)
	rise := (c.density[i] - c.density[i-1]) * w / c.step
	start := c.density[i] - rise
	t[0] += w * (start + rise/2)
	t[1] += w * w * (start/2 + rise/3)
	t[2] += w * w * w * (start/3 + rise/4)
	t[3] += w * w * w * w * (start/4 + rise/5)
	return t
}

func (c *curve) Tails(level float64) Tails {
	switch at := (level - c.first) / c.step; {
	case at < 0:
		return c.tails[0].About(c.first - level)
	case at >= float64(len(c.tails)-1):
		return Tails{}
	default:
		next := int(at) + 1
		return c.before(next, (float64(next)-at)*c.step)
	}
}

func (c *curve) Range() (least, most float64) {
	return c.least, c.first + float64(len(c.tails)-1)*c.step
}

// quantile returns the first point above which at most the given share of the curve's probability lies.
func (c *curve) quantile(shareAbove float64) float64 {
	i := slices.IndexFunc(c.tails, func(t Tails) bool { return t[0] <= shareAbove*c.tails[0][0] })
	return c.first + float64(i)*c.step
}
