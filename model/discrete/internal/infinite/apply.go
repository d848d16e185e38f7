package infinite

import (
	"context"
	"math/cmplx"
	"math/rand/v2"

	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/internal/numeric"
	"github.com/finetti/finetti/model/internal/parallel"
)

// This file applies one period of the recursion to a solution. The operator holds real values arranged by level,
// whereas a solution holds complex values arranged by state. So the real and imaginary parts are copied to the
// operator and back, one part at a time.

type complexPart int

const (
	realPart complexPart = iota
	imagPart
)

func (p complexPart) of(z complex128) float64 {
	if p == imagPart {
		return imag(z)
	}
	return real(z)
}

// eachStretch divides n levels or cells into short stretches, and calls task for each, on several cores if that
// pays.
func (sys *system) eachStretch(ctx context.Context, n int, task func(stretch lattice.Span)) {
	const (
		length    = 64 // The states of a stretch must stay in the cache from one phase to the next.
		stateCost = 50 // Copying one state takes about as long as this many multiply-adds.
	)
	parallel.Each(ctx, (n+length-1)/length, stateCost*float64(n*len(sys.Arrivals.Phases)), func(i, _ int) {
		task(lattice.Between(i*length, min((i+1)*length, n)))
	})
}

// scale multiplies a complex number by a real one, which is cheaper than a complex product.
func scale(z complex128, by float64) complex128 { return complex(real(z)*by, imag(z)*by) }

// apply returns z (s + v P x) for row r in every state, where x and the rows on which s draws are the present
// contents of sys.solved.
func (sys *system) apply(ctx context.Context, r int, force complex128) []complex128 {
	z := cmplx.Exp(-force)
	x := sys.chain.newValues()
	sys.addApplied(ctx, x, r, sys.solved, realPart, z)
	if imag(force) != 0 {
		sys.addApplied(ctx, x, r, sys.solved, imagPart, 1i*z)
		// The operator has added its constant term to both parts, but that term must count only once.
		for i, c := range sys.constantTerm(ctx, r) {
			x[i] -= 1i * z * c
		}
	}
	if sys.Rows[r].IsSurvival() { // Survival is the only row that is not 0 at the horizon 0.
		atZero := -numeric.Expm1(-force)
		for i := range x {
			x[i] += atZero
		}
	}
	return x
}

// constantTerm returns what one period gives row r if every row is 0 at the end of the period.
func (sys *system) constantTerm(ctx context.Context, r int) []complex128 {
	if sys.constantTerms[r] == nil {
		sys.constantTerms[r] = sys.chain.newValues()
		sys.addApplied(ctx, sys.constantTerms[r], r, make([]solution, len(sys.Rows)), realPart, 1)
	}
	return sys.constantTerms[r]
}

// addApplied takes the real or imaginary part of some solutions back through one period. It adds the result for
// row r, times a weight, to x.
func (sys *system) addApplied(ctx context.Context, x []complex128, r int, solved []solution, part complexPart, weight complex128) {
	sys.setAhead(ctx, solved, lattice.Between(sys.FirstNeeded(r), r+1), part)
	sys.Operator.Apply(ctx)
	phases := len(sys.Arrivals.Phases)
	now := make([]*lattice.ValueMatrix, len(sys.Rule)*phases)
	for i := range now {
		now[i] = sys.Operator.Now(i/phases, i%phases)
	}
	sys.eachStretch(ctx, len(sys.chain.cells), func(cells lattice.Span) {
		for i := cells.Lo; i < cells.Hi; i++ {
			at := sys.chain.cells[i]
			for phase, values := range now[at.counter*phases:][:phases] {
				x[i*phases+phase] += scale(weight, values.At(r, at.level))
			}
		}
	})
}

// setAhead copies the real or imaginary part of the solutions of some rows to the operator, as its values at the
// end of the period.
func (sys *system) setAhead(ctx context.Context, solved []solution, rows lattice.Span, part complexPart) {
	phases := len(sys.Arrivals.Phases)
	for counter, levels := range sys.reach.ByCounter {
		sys.eachStretch(ctx, levels.Len(), func(stretch lattice.Span) {
			first, cells := stretch.Lo, sys.chain.cellAt[counter][stretch.Lo:stretch.Hi]
			for phase := range phases {
				for r := rows.Lo; r < rows.Hi; r++ {
					s, values := &solved[r], sys.Operator.Ahead(counter, phase).Row(r, levels)[first:]
					for i, cell := range cells {
						switch {
						case cell == aboveCutoff:
							values[i] = part.of(s.aboveCutoff) * s.factorAt(first+i, counter*phases+phase)
						case s.x == nil:
							values[i] = 0
						default:
							values[i] = part.of(s.x[cell*phases+phase])
						}
					}
				}
			}
		})
	}
}

// factorAt returns the factor by which a state above the cut multiplies the solution's value there. It is 1 unless
// the solution has a seed. The state is given by its level within the reach, and by the index of its counter value
// and phase.
func (s *solution) factorAt(level, matrix int) float64 {
	if s.seed == 0 {
		return 1
	}
	return rand.New(rand.NewPCG(uint64(s.seed), uint64(level)<<32|uint64(matrix))).NormFloat64()
}

// solvedAtEntries returns all the solved rows at each entry in turn.
func (sys *system) solvedAtEntries(ctx context.Context, isComplex bool) []complex128 {
	values := make([]complex128, len(sys.Entries)*len(sys.Rows))
	add := func(part complexPart, weight complex128) {
		sys.setAhead(ctx, sys.solved, lattice.Under(len(sys.Rows)), part)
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
