package backward

import (
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/internal/kernel"
	"github.com/finetti/finetti/model/internal/parallel"
)

// If a claim Y is of phase type, P(Y = y) = α T^(y-2) t for y >= 2, with a row α, a matrix T and a column t
// (Latouche and Ramaswami 1999, Introduction to Matrix Analytic Methods in Stochastic Modeling, chapter 2). A
// convolution with these probabilities then obeys a linear recurrence, and has a fixed cost for each level: see
// [kernel.Recurrence].
//
// The levels are cut into stretches of equal length. Once the state of the recurrence is known at the start of each
// stretch, the stretches can be convolved independently, on any core.

// eachStretch calls task for each stretch that overlaps levels. It passes the overlap, and scratch space for the
// values of one stretch.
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

// byRecurrence computes a convolution in three parts: the claims of 0 and 1 steps, which the recurrences leave out;
// the recurrences themselves; and any atoms beside them.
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
