package infinite

import (
	"context"
	"math/cmplx"
	"math/rand/v2"

	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/internal/precise"
)

// The operator works on real values by level, and a solution has complex ones by state.
// This file carries them across, one part at a time.

func realPart(z complex128) float64 { return real(z) }
func imagPart(z complex128) float64 { return imag(z) }

func scale(z complex128, by float64) complex128 { return complex(real(z)*by, imag(z)*by) }

// apply returns the generating function of row r one period before the solutions so far.
func (sys *system) apply(ctx context.Context, r int, force complex128) []complex128 {
	z := cmplx.Exp(-force)
	x := sys.chain.newValues()
	sys.addApplied(ctx, x, r, sys.solved, realPart, z)
	if imag(force) != 0 {
		sys.addApplied(ctx, x, r, sys.solved, imagPart, 1i*z)
		// A period is affine, and its constant term must count only once.
		for i, c := range sys.constantTerm(ctx, r) {
			x[i] -= 1i * z * c
		}
	}
	if sys.Rows[r].IsSurvival() { // it is 1 at the horizon 0
		atZero := -precise.Expm1(-force)
		for i := range x {
			x[i] += atZero
		}
	}
	return x
}

// constantTerm returns row r one period before values that are all 0.
func (sys *system) constantTerm(ctx context.Context, r int) []complex128 {
	if sys.constantTerms[r] == nil {
		sys.constantTerms[r] = sys.chain.newValues()
		sys.addApplied(ctx, sys.constantTerms[r], r, make([]solution, len(sys.Rows)), realPart, 1)
	}
	return sys.constantTerms[r]
}

// addApplied takes one part of some solutions back through a period, and adds row r of every
// state, times a weight, to x.
func (sys *system) addApplied(ctx context.Context, x []complex128, r int, solved []solution, part func(complex128) float64, weight complex128) {
	sys.setAhead(solved, lattice.Between(sys.FirstNeeded(r), r+1), part)
	sys.Operator.Apply(ctx)
	phases := len(sys.Arrivals.Phases)
	now := make([]*lattice.ValueMatrix, len(sys.Rule)*phases)
	for i := range now {
		now[i] = sys.Operator.Now(i/phases, i%phases)
	}
	for i, at := range sys.chain.cells {
		for phase, values := range now[at.counter*phases:][:phases] {
			x[i*phases+phase] += scale(weight, values.At(r, at.level))
		}
	}
}

// setAhead gives the operator one part of the solutions, in some of the rows.
func (sys *system) setAhead(solved []solution, rows lattice.Span, part func(complex128) float64) {
	const stretch = 256 // levels, whose states stay in the cache from one phase to the next
	phases := len(sys.Arrivals.Phases)
	for counter, levels := range sys.reach.ByCounter {
		for first := 0; first < levels.Len(); first += stretch {
			cells := sys.chain.cellAt[counter][first:min(first+stretch, levels.Len())]
			for phase := range phases {
				for r := rows.Lo; r < rows.Hi; r++ {
					s, values := &solved[r], sys.Operator.Ahead(counter, phase).Row(r, levels)[first:]
					for i, cell := range cells {
						switch {
						case cell == aboveCutoff:
							values[i] = part(s.aboveCutoff) * s.factorAt(first+i, counter*phases+phase)
						case s.x == nil:
							values[i] = 0
						default:
							values[i] = part(s.x[cell*phases+phase])
						}
					}
				}
			}
		}
	}
}

// factorAt returns that of a state above the cut, by its level within the reach and its matrix.
func (s *solution) factorAt(level, matrix int) float64 {
	if s.seed == 0 {
		return 1
	}
	return rand.New(rand.NewPCG(uint64(s.seed), uint64(level)<<32|uint64(matrix))).NormFloat64()
}

// solvedAtEntries returns the rows of each entry in turn.
func (sys *system) solvedAtEntries(isComplex bool) []complex128 {
	values := make([]complex128, len(sys.Entries)*len(sys.Rows))
	add := func(part func(complex128) float64, weight complex128) {
		sys.setAhead(sys.solved, lattice.Under(len(sys.Rows)), part)
		for i, e := range sys.Entries {
			for r, x := range sys.Operator.AtEntry(e) {
				values[i*len(sys.Rows)+r] += scale(weight, x)
			}
		}
	}
	add(realPart, 1)
	if isComplex {
		add(imagPart, 1i)
	}
	return values
}
