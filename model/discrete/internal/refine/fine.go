package refine

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/finetti/finetti/internal/base/memo"
	"github.com/finetti/finetti/model/internal/book"
	aggregate "github.com/finetti/finetti/model/internal/total"
)

// fineSum is a total on a lattice that is fine beside any that an engine will use.
type fineSum struct {
	*aggregate.Sum
	step  float64
	limit float64 // claims above it are large
	// moments has each line's in steps, and of its large claims only their probability.
	moments []aggregate.LineMoments

	// anyLarge is the probability that some claim of a period is large.
	anyLarge float64

	// least is the amount under which the total has a negligible probability.
	least float64
	// ripples[k] is the greatest |φ(t)|² π / t from the k-th frequency of the spectrum on.
	ripples []float64
}

type fineKey struct {
	text        string
	step, limit float64
	plainAtoms  bool
}

var fineSums = memo.Cache[fineKey, *fineSum]{Limit: 1 << 22, Size: func(f *fineSum) int { return 1<<14 + len(f.Masses) }}

const (
	leastReach  = 32      // in spreads
	usualPoints = 1 << 14 // within the reach
	manyPoints  = 1 << 18
	highestTail = 12 // the greatest order that an engine asks for
)

// fine returns the total up to some way above its least value, for a lattice of
// some step. Both are rounded to a power of 2, so that many lattices share it.
func (t *total) fine(reach, step float64) (*fineSum, error) {
	base := cmp.Or(t.Divisor, 1) // so that every atom is a fine point, once they are fine enough
	if t.atomsLieOn(step) {
		base = step
	}
	reach = base * math.Exp2(math.Ceil(math.Log2(max(reach, leastReach*t.Spread)/base)))
	fine := min(reach/usualPoints, max(step/4, min(step, reach/manyPoints)))
	fine = base * math.Exp2(math.Floor(math.Log2(fine/base)+1e-9))
	if t.IsAtomic() {
		fine = max(fine, t.Divisor)
	}
	// A large claim takes the total beyond the reach, though the others are one fewer.
	limit := reach*1.0625 + 8*fine
	if t.None < negligibleMass {
		limit += t.Size
	}
	// Beside so near a step, the negative weights around an atom would show. The variance that
	// plain sharing adds is then small, and falls with the step, so the estimate sees it.
	// Many claims blur their atoms, unless all lie on a lattice that is coarser than this one.
	const manyClaims = 200
	atomsShow := len(t.Atoms) > 0 && (t.Terms < manyClaims || t.Divisor > fine)
	plainAtoms := atomsShow && fine > step/16 && t.Terms*fine*fine < 4e-4*t.Spread*t.Spread
	key := fineKey{t.Text, fine, limit, plainAtoms}
	return fineSums.Get(key, func() (*fineSum, error) {
		// On a step of very many claims, their negative weights can spoil a tilted transform.
		const mostHalvings = 3
		sum, err := t.newFineSum(key)
		for i := 0; i < mostHalvings && errors.Is(err, aggregate.ErrLostMass); i++ {
			key.step /= 2
			sum, err = t.newFineSum(key)
		}
		return sum, err
	})
}

// negligibleMass is the probability under which the lowest totals count as equal.
const negligibleMass = 1e-18

func (t *total) newFineSum(key fineKey) (*fineSum, error) {
	step := key.step
	sum, moments, err := t.Sum(book.Lattice{Step: step, Limit: key.limit, PlainAtoms: key.plainAtoms}, highestTail+1)
	if err != nil {
		return nil, err
	}
	f := &fineSum{Sum: sum, step: step, limit: key.limit, moments: moments, anyLarge: aggregate.MomentsWithLarge(moments, 0)[0]}
	below := t.None
	for i := 0; below < negligibleMass && i < len(sum.Masses); i++ {
		below += math.Abs(sum.Masses[i])
		f.least = max(float64(sum.First+i)*step, 0)
	}
	f.ripples = make([]float64, len(sum.Spectrum)+1)
	for k, modulus := range slices.Backward(sum.Spectrum) {
		modulus /= 1 - t.None
		f.ripples[k] = max(f.ripples[k+1], modulus*modulus*step*float64(len(sum.Spectrum)-1)/float64(max(k, 1)))
	}
	f.Spectrum, f.Noise = nil, nil
	return f, nil
}

// ripple returns how far, in money, the total's distribution function wavers on
// scales that a lattice cannot show. Claims that are all multiples of a, or nearly
// so, make it about a/2. A smooth total makes it 0, and so do atoms on the lattice.
func (t *total) ripple(step float64) (float64, error) {
	if t.Spread == 0 || t.atomsLieOn(step) {
		return 0, nil
	}
	f, err := t.fine(0, step)
	if err != nil {
		return 0, err
	}
	frequencies := len(f.ripples) - 2
	ripple := f.ripples[min(int(float64(frequencies)*f.step/step), frequencies)]
	if t.IsAtomic() {
		ripple = max(ripple, min(t.Divisor/2, step))
	}
	return ripple, nil
}

// momentsWithLarge returns E[((S - x) / f.step)^j; some claim is large], up to some order.
func (t *total) momentsWithLarge(f *fineSum, x float64, order int) ([]float64, error) {
	moments := slices.Clone(f.moments)
	for i, l := range t.Lines {
		var err error
		moments[i].Large, err = l.LargeMoments(moments[i].Large[0], f.step, f.limit, order)
		if err != nil {
			return nil, err
		}
	}
	return aggregate.MomentsWithLarge(moments, x/f.step), nil
}
