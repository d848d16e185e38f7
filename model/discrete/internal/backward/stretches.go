package backward

import (
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/internal/kernel"
	"github.com/finetti/finetti/model/internal/parallel"
)

// A recurrence and the multipole method first reduce the values on each stretch of levels to a few
// numbers. With those, each stretch can be convolved by itself, on any core.

// eachStretch calls task for each stretch that has some of the levels, with those levels and room for its values.
func (p *Pass) eachStretch(ctx context.Context, levels lattice.Span, costPerLevel int, task func(stretch int, part lattice.Span, scratch []float64)) {
	first := levels.Lo / kernel.Stretch
	n := (levels.Hi-1)/kernel.Stretch - first + 1
	for len(p.stretches) < n {
		p.stretches = append(p.stretches, nil)
	}
	parallel.Each(ctx, n, float64(levels.Len()*costPerLevel), func(i, worker int) {
		if p.stretches[worker] == nil {
			p.stretches[worker] = make([]float64, kernel.Stretch+2)
		}
		stretch := first + i
		task(stretch, levels.Intersect(lattice.Under(kernel.Stretch).Shift(stretch*kernel.Stretch)), p.stretches[worker])
	})
}

// byMultipoles sums the terms from nearby levels directly, and the rest by the fast multipole method.
func (p *Pass) byMultipoles(ctx context.Context, c convolution, taps *kernel.Taps) {
	p.Took.Multipole = true
	multipole := c.claim.Multipole(ctx, p.reach.All.Hi)
	for len(p.farFields) < c.rows {
		p.farFields = append(p.farFields, kernel.FarField{})
	}
	fields := p.farFields[:c.rows]
	for r := range fields {
		fields[r].Reset(multipole, c.levels.Hi)
	}
	p.eachStretch(ctx, lattice.Under(c.levels.Hi), c.rows*kernel.MultipoleCost/4, func(stretch int, _ lattice.Span, scratch []float64) {
		for r := range fields {
			fields[r].Gather(stretch, c.segments(r), scratch)
		}
	})
	parallel.Each(ctx, c.rows, float64(c.rows*c.levels.Hi*kernel.MultipoleCost/20), func(r, _ int) { fields[r].Cross() })
	p.eachStretch(ctx, c.levels, c.rows*kernel.MultipoleCost, func(stretch int, part lattice.Span, distant []float64) {
		c.nearby(taps, part)
		for r := range fields {
			fields[r].Scatter(stretch, distant)
			floats.Add(c.dst.Row(r, part), distant[part.Lo%kernel.Stretch:][:part.Len()])
		}
	})
}

// nearby sums the terms from each level's own leaf and the one before it.
func (c convolution) nearby(taps *kernel.Taps, levels lattice.Span) {
	for lo := levels.Lo / kernel.Leaf * kernel.Leaf; lo < levels.Hi; lo += kernel.Leaf {
		near := *c.after
		for j := range near {
			near[j].levels = near[j].levels.Intersect(lattice.Between(lo-kernel.Leaf, lo+kernel.Leaf))
		}
		direct(c.dst, c.base, near[:], taps, lattice.Under(c.rows), lattice.Between(lo, min(lo+kernel.Leaf, levels.Hi)))
	}
}

// byRecurrence adds the claims of 0 and 1, which the recurrences leave out, then those, and then any atoms.
func (p *Pass) byRecurrence(ctx context.Context, c convolution) {
	p.Took.Recurrence = true
	recurrences, atoms := c.claim.Recurrences()
	pZero, pOne := c.claim.Prob(0), c.claim.Prob(1)
	var firstStates [][]float64 // by row, then by recurrence
	for r := range c.rows {
		for _, recurrence := range recurrences {
			firstStates = append(firstStates, recurrence.FirstStates(parallel.Spread(ctx), c.segments(r), c.levels.Hi))
		}
	}
	p.eachStretch(ctx, c.levels, c.rows*recurrenceCost*len(recurrences), func(stretch int, part lattice.Span, scratch []float64) {
		first := stretch*kernel.Stretch - 2
		values := scratch[:part.Hi-first]
		for r := range c.rows {
			kernel.Gather(values, first, c.segments(r))
			dst := c.dst.Row(r, part)
			floats.AddScaledTo(dst, c.base.Row(r, part), pZero, values[part.Lo-first:])
			kernel.AddScaled(dst, pOne, values[part.Lo-first-1:][:len(dst)])
			for i, recurrence := range recurrences {
				recurrence.AddStretch(dst, values[:len(values)-2], firstStates[r*len(recurrences)+i], stretch)
			}
			c.addAtoms(atoms, r, part)
		}
	})
}
