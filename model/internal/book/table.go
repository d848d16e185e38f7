package book

import (
	"cmp"
	"errors"
	"math"
	"math/bits"
	"slices"
	"sort"
	"sync"

	"github.com/finetti/finetti/internal/base/memo"
	"github.com/finetti/finetti/model/internal/total"
)

// Table is the distribution of a total up to some amount, as exact atoms and a curve for the rest. It is shared
// between goroutines, and does not change once it is made.
type Table struct {
	// Reach is the greatest level at which the table is valid.
	Reach float64
	// Beyond is the probability that is in neither Atoms nor Curve. All of it lies above Reach.
	Beyond float64

	Atoms []Atom // in order of falling probability
	Curve Part   // nil if the atoms hold all the probability
	// CurveHasStairs is set if the curve smooths over atoms that are all multiples of the total's divisor.
	CurveHasStairs bool

	// Scale is about the least distance over which the curve's density changes much.
	Scale float64

	lighter []func() Part // the atoms after the first 0, 1, 2, 4, ...
}

// Heavy returns the number of atoms that have at least the given probability, or the limit if that is less. The number
// is rounded up to a power of 2, or to all the atoms, so that [Table.Lighter] needs only a few tables.
func (t *Table) Heavy(lightest float64, limit int) int {
	n := min(limit, sort.Search(len(t.Atoms), func(i int) bool { return t.Atoms[i].Prob < lightest }))
	if n == 0 {
		return 0
	}
	return min(1<<bits.Len(uint(n-1)), len(t.Atoms))
}

// Lighter returns the atoms after the first n, or nil if there are none. The number comes from [Table.Heavy].
func (t *Table) Lighter(n int) Part {
	if n == len(t.Atoms) {
		return nil
	}
	return t.lighter[bits.Len(uint(n))]()
}

type tableKey struct {
	text        string
	reach, step float64
}

var tables = memo.Cache[tableKey, *Table]{Limit: 1 << 21, Size: func(t *Table) int {
	size := 1<<12 + 4*len(t.Atoms)
	if c, hasCurve := t.Curve.(*curve); hasCurve {
		size += len(c.tails)
	}
	return size
}}

// Table returns the total's distribution up to reach. Its curve comes from a lattice with the given step.
func (t *Total) Table(reach, step float64) (*Table, error) {
	const mostMultiples = 1 << 18 // of the divisor within the reach, if every atom is to be listed
	onDivisor := t.Divisor > 0 && reach/t.Divisor <= mostMultiples
	if onDivisor && t.IsAtomic() {
		step = t.Divisor
	}
	return tables.Get(tableKey{t.Text, reach, step}, func() (*Table, error) {
		if t.Spread == 0 {
			return newTable(math.Inf(1), []Atom{{0, 1}}), nil
		}
		const margin = 16 // steps, which keep the effects of cutting the lattice off away from the reach
		on := Lattice{Step: step, Limit: reach + margin*step}
		table, err := t.tabulate(reach, on, onDivisor)
		if errors.Is(err, total.ErrLostMass) { // the negative weights beside the atoms can spoil a tilted transform
			on.Step, on.PlainAtoms = step/4, true
			table, err = t.tabulate(reach, on, onDivisor)
		}
		return table, err
	})
}

func newTable(reach float64, atoms []Atom) *Table {
	slices.SortStableFunc(atoms, func(a, b Atom) int { return cmp.Compare(b.Prob, a.Prob) })
	t := &Table{Reach: reach, Atoms: atoms}
	for n := 0; n < len(atoms); n = max(2*n, 1) {
		rest := atoms[n:]
		t.lighter = append(t.lighter, sync.OnceValue(func() Part { return newSteps(rest) }))
	}
	return t
}

// tabulate finds the total on a lattice, takes out its atoms, and makes a curve of the rest.
func (t *Total) tabulate(reach float64, on Lattice, onDivisor bool) (*Table, error) {
	sum, moments, err := t.Sum(on, 2)
	if err != nil {
		return nil, err
	}
	var atoms []Atom
	switch {
	case onDivisor && t.IsAtomic():
		atoms, sum.Masses = t.atomsOf(sum, on.Step), nil
	case onDivisor:
		atoms, err = t.takeOutMultiples(sum, on)
	default:
		atoms = t.takeOutLumps(sum, on)
	}
	if err != nil {
		return nil, err
	}

	beyond := total.MomentsWithLarge(moments, 0)[0]
	atoms = slices.DeleteFunc(atoms, func(a Atom) bool {
		if a.Amount > on.Limit {
			beyond += a.Prob
		}
		return a.Amount > on.Limit
	})
	within := min(max(int(on.Limit/on.Step)-sum.First, 0), len(sum.Masses))
	for _, mass := range slices.Backward(sum.Masses[within:]) {
		beyond += mass
	}
	table := newTable(reach, atoms)
	table.Beyond, table.Scale = max(beyond, 0), t.Spread
	if table.Beyond < 1e-25 {
		table.Reach = math.Inf(1)
	}
	if within > 0 {
		c := newCurve(sum.Masses[:within], float64(sum.First)*on.Step, on.Step)
		table.Curve, table.CurveHasStairs = c, t.Divisor > 0 && !onDivisor
		if c.tails[0][0] > 1e-3*(1-t.None) {
			const normalInterdecile = 2.56 // in standard deviations
			table.Scale = min(max((c.quantile(0.1)-c.quantile(0.9))/normalInterdecile, t.Spread/64), t.Spread)
		}
	}
	return table, nil
}

// atomsOf lists the masses of a sum whose claims all lie on its lattice, and adds the period without a claim.
func (t *Total) atomsOf(sum *total.Sum, step float64) (atoms []Atom) {
	atZero := t.None
	for i, mass := range sum.Masses {
		switch point := sum.First + i; {
		case point == 0:
			atZero += mass
		case point > 0 && mass > 0:
			atoms = append(atoms, Atom{float64(point) * step, mass})
		}
	}
	if atZero > 0 {
		atoms = append(atoms, Atom{0, atZero})
	}
	return atoms
}

// takeOutMultiples returns all the atoms of the total, which it finds on the lattice of their divisor. It takes them
// out of the sum.
func (t *Total) takeOutMultiples(sum *total.Sum, on Lattice) ([]Atom, error) {
	on.OnlyAtoms = true
	image, _, err := t.Sum(on, 0)
	if err != nil {
		return nil, err
	}
	subtract(sum, image.First, image.Masses)
	on.Step = t.Divisor
	exact, _, err := t.Sum(on, 0)
	if err != nil {
		return nil, err
	}
	return t.atomsOf(exact, on.Step), nil
}

// takeOutLumps returns the heavy atoms of the total, and takes them out of the sum.
func (t *Total) takeOutLumps(sum *total.Sum, on Lattice) (atoms []Atom) {
	for _, l := range t.lumps(on) {
		atoms = append(atoms, l.Atom)
		if l.Amount > 0 || l.Prob > t.None*(1+1e-12) {
			subtract(sum, l.first, l.image)
			if l.Amount == 0 { // the sum never held the period without a claim
				subtract(sum, 0, []float64{-t.None})
			}
		}
	}
	return atoms
}

// subtract takes masses off a sum. The sum's points hold all but a negligible probability, so masses outside them
// are passed over.
func subtract(sum *total.Sum, first int, masses []float64) {
	for i, mass := range masses {
		if at := first + i - sum.First; at >= 0 && at < len(sum.Masses) {
			sum.Masses[at] -= mass
		}
	}
}
