package backward

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/discrete/internal/rule"
	"github.com/finetti/finetti/model/internal/kernel"
	"github.com/finetti/finetti/model/internal/parallel"
)

// The value of a level x that meets a claim Y is a convolution with the values W after it:
//
//	ω(x) + Σ_{y <= x} P(Y = y) W(x - y).
//
// It takes most of the time of a pass, and goes in the cheapest of five ways:
//
//   - by a linear recurrence, if Y is of phase type but for a few atoms;
//   - by adding shifted copies of W, if Y takes few values;
//   - by the fast multipole method, if Y has a smooth tail;
//   - by Fourier transforms, if the result stands clear of their noise (fourier.go); or
//   - directly, term by term.

// convolver is the state of the convolutions.
type convolver struct {
	methods          []claimMethod // for each kind of claim
	fourier          fourierState
	multipoleScratch [][]float64 // for each worker
}

// claimMethod is how a pass convolves with one kind of claim.
type claimMethod struct {
	byRecurrence bool
	taps         *kernel.Taps   // nil under a recurrence
	fewAtoms     []lattice.Atom // if it is quickest to take them one by one
	sharesFalls  bool           // see fallen.go
}

// Costs for each level, in the multiply-adds of a direct convolution.
const (
	shiftCost      = 6 // for each shifted copy
	recurrenceCost = 100
	// FourierCost is about where Fourier transforms take over.
	FourierCost = 4000
)

func (p *Pass) prepareConvolutions() {
	p.fourier.allow(0)
	p.methods = p.methods[:0]
	for _, kind := range p.arrivals.Kinds {
		m := claimMethod{byRecurrence: p.usesRecurrence(kind.Size, p.arrivals, p.reach)}
		if !m.byRecurrence {
			m.taps = kind.Size.Taps(p.reach.All.Hi)
			m.fewAtoms = p.atomsToShift(kind.Size, p.reach)
			m.sharesFalls = sharesFalls(p.outline) && !p.Plain && !p.Central
		}
		p.methods = append(p.methods, m)
	}
}

// atomsToShift returns a claim's atoms if adding shifted copies is the quickest way, and else nil.
func (o *Options) atomsToShift(claim *lattice.Table, reach *rule.Reach) []lattice.Atom {
	if o.Plain || reach.All.Len() <= lattice.Chunk {
		return nil
	}
	directCost := min(claim.Most, reach.All.Hi) - claim.Least + kernel.Block
	atoms, _ := claim.Atoms(reach.All.Hi, min(directCost, FourierCost)/shiftCost)
	return atoms
}

// usesRecurrence reports whether to use a claim's recurrence. The choice rests on the
// premium, and not on the levels, so that it is the same in any group.
func (o *Options) usesRecurrence(claim *lattice.Table, a *rule.Arrivals, reach *rule.Reach) bool {
	const typicalLevels = 15 // about half the levels, in premiums
	parts, atoms := claim.Recurrences()
	cost := shiftCost * len(atoms)
	for _, r := range parts {
		cost += (*kernel.Recurrence)(&r).Cost()
	}
	hasFarAtom := slices.ContainsFunc(atoms, func(atom lattice.Atom) bool { return atom.Amount > typicalLevels*cost })
	return !o.Plain && cost > 0 && reach.All.Lo == 0 && (cost <= typicalLevels*a.Premiums.Hi || hasFarAtom)
}

// convolution is one to be made. It starts from a base, which is ω or holds some terms already.
type convolution struct {
	dst, base *lattice.ValueMatrix
	after     *[2]valuesAfterClaim
	claim     *lattice.Table
	rows      int
	levels    lattice.Span
}

// convolve sets dst to the values of some levels that a kind of claim meets, from p.afterClaim.
func (p *Pass) convolve(ctx context.Context, dst, base *lattice.ValueMatrix, kind int, levels lattice.Span) {
	c := convolution{dst, base, &p.afterClaim, p.arrivals.Kinds[kind].Size, len(p.Rows), levels}
	method := &p.methods[kind]
	if method.byRecurrence {
		p.byRecurrence(ctx, c)
		return
	}
	all, taps := p.reach.All, method.taps
	if levels.Len() <= lattice.Chunk {
		c.direct(taps, lattice.Under(c.rows), levels)
		return
	}
	directCost := float64(levels.Len()) * float64(min(levels.Hi-levels.Len()/2, taps.Len())) // of one row
	switch {
	case method.fewAtoms != nil:
		p.Took.FewAtoms = true
		c.addShifted(method.fewAtoms)
	case !p.Plain && all.Lo == 0 && directCost > kernel.MultipoleCost*float64(levels.Hi) && c.claim.Multipole(all.Hi) != nil:
		p.byMultipoles(ctx, c)
	default:
		p.byFourierOrDirectly(ctx, c, taps, directCost)
	}
}

// direct sums term by term, for some of the rows and levels.
func (c *convolution) direct(taps *kernel.Taps, rows, levels lattice.Span) {
	dst := c.dst.From(levels.Lo).From(rows.Lo, 0)
	base := c.base.From(levels.Lo).From(rows.Lo, 0)
	if c.after[0].levels.Empty() && c.after[1].levels.Empty() { // every claim ruins
		kernel.Convolve(dst, base, base, rows.Len(), levels.Len(), 0, taps, 0)
	}
	for i := range c.after {
		if after := &c.after[i]; !after.levels.Empty() {
			src := after.From(after.levels.Lo).From(rows.Lo, 0)
			kernel.Convolve(dst, base, src, rows.Len(), levels.Len(), after.levels.Len(), taps, levels.Lo-after.levels.Lo)
			base = dst
		}
	}
}

// segments returns one row of the values after the claim.
func (c *convolution) segments(r int) (found []kernel.Segment) {
	for _, after := range c.after {
		if !after.levels.Empty() {
			found = append(found, kernel.Segment{From: after.levels.Lo, Values: after.Row(r, after.levels)})
		}
	}
	return found
}

func (c *convolution) addShifted(atoms []lattice.Atom) {
	const inCache = 2 * lattice.Chunk
	for r := range c.rows {
		for lo := c.levels.Lo; lo < c.levels.Hi; lo += inCache {
			part := c.levels.Intersect(lattice.Between(lo, lo+inCache))
			copy(c.dst.Row(r, part), c.base.Row(r, part))
			for _, after := range c.after {
				for _, atom := range atoms {
					if met := after.levels.Shift(atom.Amount).Intersect(part); !met.Empty() {
						kernel.AddScaled(c.dst.Row(r, met), atom.Prob, after.Row(r, met.Shift(-atom.Amount)))
					}
				}
			}
		}
	}
}

func (p *Pass) byFourierOrDirectly(ctx context.Context, c convolution, taps *kernel.Taps, directCost float64) {
	directly := func(rows lattice.Span) {
		chunks := chunksIn(c.levels)
		parallel.Each(ctx, chunks, directCost*float64(rows.Len()), func(i, _ int) {
			c.direct(taps, rows, chunkOf(c.levels, chunks-1-i)) // the costliest first
		})
	}
	f := &p.fourier
	size, cost := kernel.FourierSize(taps, c.levels.Len(), c.levels.Hi)
	if p.Plain || p.Central || !slices.Contains(f.allowed, true) || cost >= directCost {
		directly(lattice.Under(c.rows))
		return
	}
	p.Took.Fourier = true
	parallel.Each(ctx, c.rows, cost*float64(c.rows), func(r, worker int) {
		if f.allowed[r] {
			noise := f.workers[worker].Convolve(c.dst.Row(r, c.levels), c.base.Row(r, c.levels), c.levels.Lo, c.segments(r), taps, size)
			f.periodNoise[r] = max(f.periodNoise[r], noise)
		}
	})
	for r, allowed := range f.allowed {
		if !allowed {
			directly(lattice.Only(r))
		}
	}
}

// byMultipoles sums the terms from nearby levels directly, and the rest by the fast multipole method.
func (p *Pass) byMultipoles(ctx context.Context, c convolution) {
	p.Took.Multipole = true
	multipole, taps := c.claim.Multipole(p.reach.All.Hi), c.claim.Taps(p.reach.All.Hi)
	cost := kernel.MultipoleCost * float64(c.levels.Hi*c.rows)
	aligned := lattice.Between(c.levels.Lo/lattice.Chunk*lattice.Chunk, c.levels.Hi)
	parallel.Each(ctx, chunksIn(aligned), cost/2, func(i, _ int) {
		part := c.levels.Intersect(chunkOf(aligned, i))
		for lo := part.Lo / kernel.Leaf * kernel.Leaf; lo < part.Hi; lo += kernel.Leaf {
			nearby := *c.after
			for j := range nearby {
				nearby[j].levels = nearby[j].levels.Intersect(lattice.Between(lo-kernel.Leaf, lo+kernel.Leaf))
			}
			near := c
			near.after = &nearby
			near.direct(taps, lattice.Under(c.rows), lattice.Between(lo, min(lo+kernel.Leaf, part.Hi)))
		}
	})
	for len(p.multipoleScratch) < c.rows {
		p.multipoleScratch = append(p.multipoleScratch, nil)
	}
	parallel.Each(ctx, c.rows, cost/2, func(r, worker int) {
		distant := multipole.Far(&p.multipoleScratch[worker], c.segments(r), c.levels.Hi)
		floats.Add(c.dst.Row(r, c.levels), distant[c.levels.Lo:])
	})
}

func (p *Pass) byRecurrence(ctx context.Context, c convolution) {
	p.Took.Recurrence = true
	c.claim.PMF(2) // so that the workers need not grow the table
	if c.levels.Hi > lattice.Chunk {
		parallel.Each(ctx, c.rows, 60*float64(c.levels.Hi*c.rows), func(r, _ int) { c.recur(r, &p.gathered) })
		return
	}
	for r := range c.rows {
		c.recur(r, &p.gathered)
	}
}

// recur convolves one row. The recurrences leave out claims of 0 and 1.
func (c convolution) recur(r int, scratch *lattice.ValueMatrix) {
	values := scratch.Row(r, lattice.Under(c.levels.Hi))
	clear(values)
	for _, after := range c.after {
		if !after.levels.Empty() {
			copy(values[after.levels.Lo:], after.Row(r, after.levels))
		}
	}
	dst, pZero, pOne := c.dst.Row(r, c.levels), c.claim.Prob(0), c.claim.Prob(1)
	for i, base := range c.base.Row(r, c.levels) {
		level := c.levels.Lo + i
		dst[i] = base + pZero*values[level]
		if level > 0 {
			dst[i] += pOne * values[level-1]
		}
	}
	parts, atoms := c.claim.Recurrences()
	for _, part := range parts {
		(*kernel.Recurrence)(&part).Add(dst, values, c.levels.Lo)
	}
	for _, atom := range atoms {
		if met := c.levels.Intersect(lattice.From(atom.Amount)); !met.Empty() {
			kernel.AddScaled(c.dst.Row(r, met), atom.Prob, values[met.Lo-atom.Amount:met.Hi-atom.Amount])
		}
	}
}
