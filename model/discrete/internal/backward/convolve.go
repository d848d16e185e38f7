package backward

import (
	"context"
	"slices"

	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/discrete/internal/rule"
	"github.com/finetti/finetti/model/internal/kernel"
	"github.com/finetti/finetti/model/internal/parallel"
)

// The value of a level x that meets a claim Y is a convolution with the values W after it:
//
//	ω(x) + Σ_{y <= x} P(Y = y) W(x - y).
//
// This sum takes most of the time of a pass. It is computed in the cheapest of four ways:
//
//   - by a linear recurrence, if Y is of phase type but for a few atoms (recurrence.go);
//   - by adding shifted copies of W, if Y takes few values;
//   - by Fourier transforms, if the result stands clear of their noise (fourier.go); or
//   - directly, term by term.

// convolver is the state of the convolutions.
type convolver struct {
	methods   []claimMethod // for each kind of claim
	fourier   fourierState
	stretches [][]float64 // scratch space of a recurrence, for each worker
}

// claimMethod is how a pass convolves with one kind of claim.
type claimMethod struct {
	byRecurrence bool
	taps         *kernel.Taps   // nil under a recurrence
	fewAtoms     []lattice.Atom // nil unless adding shifted copies is the quickest method
}

// These are the rough costs of one level, in the time that a direct convolution takes for one multiply-add. They
// choose between methods that give the same values, so an error in them costs only time.
const (
	baseCost       = 20 // for reading the base and writing the result
	shiftCost      = 6  // for each shifted copy
	recurrenceCost = 100
	fourierCost    = 700
)

// fewLevels is about the greatest number of levels at which summing term by term is still the quickest method. A
// direct sum over n levels has n/2 terms on average.
const fewLevels = 2 * fourierCost

// prepareConvolutions chooses the method for each kind of claim. It forbids Fourier transforms until the caller
// sets limits on their noise.
func (p *Pass) prepareConvolutions() {
	p.fourier.allow(0, noTransforms)
	p.methods = p.methods[:0]
	for _, kind := range p.arrivals.Kinds {
		m := claimMethod{byRecurrence: p.usesRecurrence(kind.Size, p.arrivals, p.reach)}
		if !m.byRecurrence {
			m.taps = kind.Size.Taps(p.reach.All.Hi)
			m.fewAtoms = p.atomsToShift(kind.Size, p.reach)
		}
		p.methods = append(p.methods, m)
	}
}

// atomsToShift returns a claim's atoms if adding shifted copies is the quickest method. Otherwise it returns nil.
func (o *Options) atomsToShift(claim *lattice.Table, reach *rule.Reach) []lattice.Atom {
	if o.Plain || reach.All.Len() <= lattice.Chunk {
		return nil
	}
	directCost := min(claim.Most, reach.All.Hi) - claim.Least + kernel.Block
	atoms, _ := claim.Atoms(reach.All.Hi, min(directCost, fourierCost)/shiftCost)
	return atoms
}

// usesRecurrence reports whether to convolve by a claim's linear recurrence. The choice rests on the premium and
// not on the number of levels, so that a problem gets the same method in any group.
func (o *Options) usesRecurrence(claim *lattice.Table, a *rule.Arrivals, reach *rule.Reach) bool {
	const typicalLevels = 15 // the terms of a typical direct sum, in multiples of the premium
	parts, atoms := claim.Recurrences()
	cost := shiftCost * len(atoms)
	for _, r := range parts {
		cost += r.Cost()
	}
	hasFarAtom := slices.ContainsFunc(atoms, func(atom lattice.Atom) bool { return atom.Amount > typicalLevels*cost })
	return !o.Plain && cost > 0 && reach.All.Lo == 0 && (cost <= typicalLevels*a.Premiums.Hi || hasFarAtom)
}

// convolution describes one convolution: dst = base + Σ P(Y = y) after(x - y), at the given levels x. The base is
// ω, the expected penalty of a claim that ruins.
type convolution struct {
	dst, base *lattice.ValueMatrix
	after     *[2]valuesAfterClaim
	claim     *lattice.Table
	rows      int
	levels    lattice.Span
}

// convolve sets dst to the values of some levels just before a claim of one kind, from the values in p.afterClaim.
func (p *Pass) convolve(ctx context.Context, dst, base *lattice.ValueMatrix, kind int, levels lattice.Span) {
	method := &p.methods[kind]
	taps := method.taps
	if levels.Len() <= lattice.Chunk && !method.byRecurrence {
		direct(dst, base, p.afterClaim[:], taps, lattice.Under(len(p.Rows)), levels)
		return
	}
	switch c := (convolution{dst, base, &p.afterClaim, p.arrivals.Kinds[kind].Size, len(p.Rows), levels}); {
	case method.byRecurrence:
		p.byRecurrence(ctx, c)
	case method.fewAtoms != nil:
		p.Took.FewAtoms = true
		c.addShifted(ctx, method.fewAtoms)
	default:
		p.byFourierOrDirectly(ctx, c, taps)
	}
}

// direct computes a convolution term by term, for some of the rows and levels.
func direct(dst, base *lattice.ValueMatrix, sources []valuesAfterClaim, taps *kernel.Taps, rows, levels lattice.Span) {
	for i := range sources {
		if after := &sources[i]; !after.levels.Empty() {
			kernel.Convolve(dst.Corner(rows.Lo, levels.Lo), base.Corner(rows.Lo, levels.Lo), after.Corner(rows.Lo, after.levels.Lo),
				rows.Len(), levels.Len(), after.levels.Len(), taps, levels.Lo-after.levels.Lo)
			base = dst
		}
	}
	for r := rows.Lo; r < rows.Hi && base != dst; r++ { // every claim ruins
		copy(dst.Row(r, levels), base.Row(r, levels))
	}
}

// segments returns one row of the values after the claim, in the form that the kernels take.
func (c *convolution) segments(r int) (found []kernel.Segment) {
	for _, after := range c.after {
		if !after.levels.Empty() {
			found = append(found, kernel.Segment{From: after.levels.Lo, Values: after.Row(r, after.levels)})
		}
	}
	return found
}

// addAtoms adds to row r, at some levels, a shifted copy of the values after the claim for each atom of the claim.
func (c *convolution) addAtoms(atoms []lattice.Atom, r int, levels lattice.Span) {
	for _, after := range c.after {
		for _, atom := range atoms {
			if met := after.levels.Shift(atom.Amount).Intersect(levels); !met.Empty() {
				kernel.AddScaled(c.dst.Row(r, met), atom.Prob, after.Row(r, met.Shift(-atom.Amount)))
			}
		}
	}
}

// addShifted computes the whole convolution for a claim that consists of a few atoms.
func (c convolution) addShifted(ctx context.Context, atoms []lattice.Atom) {
	operations := float64(c.rows * c.levels.Len() * (baseCost + shiftCost*len(atoms)))
	parallel.Each(ctx, chunksIn(c.levels), operations, func(i, _ int) {
		part := chunkOf(c.levels, i)
		for r := range c.rows {
			copy(c.dst.Row(r, part), c.base.Row(r, part))
			c.addAtoms(atoms, r, part)
		}
	})
}

// directCost returns the multiply-adds that summing one row term by term would take.
func directCost(taps *kernel.Taps, levels lattice.Span) float64 {
	return float64(levels.Len()) * float64(min(levels.Hi-levels.Len()/2, taps.Len()))
}

// directInChunks sums many levels term by term, in chunks that idle cores can share.
func (c convolution) directInChunks(ctx context.Context, taps *kernel.Taps, rows lattice.Span) {
	chunks := chunksIn(c.levels)
	parallel.Each(ctx, chunks, directCost(taps, c.levels)*float64(rows.Len()), func(i, _ int) {
		direct(c.dst, c.base, c.after[:], taps, rows, chunkOf(c.levels, chunks-1-i)) // the highest levels cost most, so they start first
	})
}
