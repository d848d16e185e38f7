package refine

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"

	"github.com/finetti/finetti/internal/input"
	"github.com/finetti/finetti/model/dist"
	"github.com/finetti/finetti/model/internal/aggregate"
)

// total is the distribution of a period's claims, or of one claim or dividend,
// without a lattice. It is shared, and does not change once it is made.
type total struct {
	dist.Unrounded
	text  string
	count *aggregate.Count

	most    float64 // +Inf if it has no bound
	size    float64 // of a typical term
	spread  float64 // about its standard deviation, without the far tail; 0 if it is always 0
	divisor float64 // of every atom of a term; 0 if there is none, or the total is smooth even so
}

var totals = cache[string, *total]{limit: 1 << 22, size: func(t *total) int { return 1<<16 + len(t.Atoms) + len(t.Counts) }}

func totalOf(law dist.Law) (*total, error) {
	return totals.get(law.String(), func() (*total, error) {
		unrounded, err := law.Unrounded()
		if err != nil {
			return nil, err
		}
		t := &total{Unrounded: unrounded, text: law.String(), count: aggregate.NewCount(unrounded.Counts, unrounded.CountProbs)}
		_, most := law.OnLattice(input.Grain).Support()
		t.most = most * input.Grain
		t.findDivisor()
		t.findSpread()
		return t, nil
	})
}

func (t *total) findDivisor() {
	const mostSteps = 1e7                           // in the greatest atom
	allAtoms, share := 0.0, floats.Sum(t.AtomProbs) // the chance that there are terms, and each is an atom
	for i, n := range t.Counts {
		allAtoms += t.CountProbs[i] * math.Pow(share, n) * min(n, 1)
	}
	if allAtoms < 1e-9*(1-t.count.None) {
		return
	}
	for _, x := range t.Atoms {
		var found bool
		t.divisor, found = input.CommonDivisor(t.divisor, x, t.Atoms[len(t.Atoms)-1]/mostSteps)
		if !found {
			t.divisor = 0
			return
		}
	}
}

// atomic reports whether the total takes only separate values.
func (t *total) atomic() bool { return t.Survival == nil }

// atomsLieOn reports whether there are atoms, and all are multiples of a step.
func (t *total) atomsLieOn(step float64) bool {
	return t.divisor > 0 && t.divisor > step/2 && isWhole(t.divisor/step)
}

// termAbove returns the probability that a term is above x.
func (t *total) termAbove(x float64) float64 {
	p := floats.Sum(t.AtomProbs[sort.Search(len(t.Atoms), func(i int) bool { return t.Atoms[i] > x }):])
	if !t.atomic() {
		p += t.Survival(x)
	}
	return p
}

// findSpread limits each term to what the largest in a period usually stays under.
func (t *total) findSpread() {
	positive := t.termAbove(0)
	if t.most == 0 || positive == 0 {
		return
	}
	terms := t.count.Mean / (1 - t.count.None) // where there are any
	const exponents = 600
	exponent := sort.Search(exponents, func(e int) bool {
		return t.termAbove(math.Ldexp(1, e-exponents/2)) <= positive*0.1/max(terms*positive, 1)
	})
	limit := math.Ldexp(1, exponent-exponents/2)
	const points = 64
	claim := claimWeights(&t.Unrounded, limit/points, limit, limit*1e-6, false)
	mean, square := claim.Large*limit, claim.Large*limit*limit
	for i, w := range claim.Weights {
		x := float64(claim.First+i) * limit / points
		mean += w * x
		square += w * x * x
	}
	t.size = mean
	t.spread = math.Sqrt(max(terms, 1/positive)*square + t.count.Variance*mean*mean)
}

// fineSum is a total on a lattice that is fine beside any that an engine will use.
type fineSum struct {
	*aggregate.Sum
	step  float64
	limit float64   // claims above it are large
	small []float64 // E[(X / step)^j; X is not large]
	large float64   // P(X is large)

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

var fineSums = cache[fineKey, *fineSum]{limit: 1 << 22, size: func(f *fineSum) int { return 1<<14 + len(f.Masses) }}

const (
	leastReach  = 32      // in spreads
	usualPoints = 1 << 14 // within the reach
	manyPoints  = 1 << 18
	highestTail = 12 // the greatest order that an engine asks for
)

// fine returns the total up to some way above its least value, for a lattice of
// some step. Both are rounded to a power of 2, so that many lattices share it.
func (t *total) fine(reach, step float64) (*fineSum, error) {
	base := cmp.Or(t.divisor, 1) // so that every atom is a fine point, once they are fine enough
	if t.atomsLieOn(step) {
		base = step
	}
	reach = base * math.Exp2(math.Ceil(math.Log2(max(reach, leastReach*t.spread)/base)))
	fine := min(reach/usualPoints, max(step/4, min(step, reach/manyPoints)))
	fine = base * math.Exp2(math.Floor(math.Log2(fine/base)+1e-9))
	if t.atomic() {
		fine = max(fine, t.divisor)
	}
	// A large claim takes the total beyond the reach, though the others are one fewer.
	limit := reach*1.0625 + 8*fine
	if t.count.None < negligibleMass {
		limit += t.size
	}
	// Beside so near a step, the negative weights around an atom would show. The variance that
	// plain sharing adds is then small, and falls with the step, so the estimate sees it.
	// Many claims blur their atoms, unless all lie on a lattice that is coarser than this one.
	const manyClaims = 200
	atomsShow := len(t.Atoms) > 0 && (t.count.Mean < manyClaims || t.divisor > fine)
	plainAtoms := atomsShow && fine > step/16 && t.count.Mean*fine*fine < 4e-4*t.spread*t.spread
	key := fineKey{t.text, fine, limit, plainAtoms}
	return fineSums.get(key, func() (*fineSum, error) {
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
	step, limit := key.step, key.limit
	if limit/step > aggregate.MaxPoints {
		return nil, aggregate.ErrTooWide
	}
	claim := claimWeights(&t.Unrounded, step, limit, t.size, key.plainAtoms)
	// The tails keep about ten digits, down to probabilities that no measure can feel.
	reach := int((limit + t.count.Mean*t.size) / step)
	sum, err := aggregate.NewSum(t.count, claim, aggregate.Accuracy{Reach: reach, Smallest: 1e-30, Loss: 1e4})
	if err != nil {
		return nil, err
	}
	f := &fineSum{Sum: sum, step: step, limit: limit, large: claim.Large, small: claim.PowerSums(highestTail + 1)}
	f.anyLarge = t.count.MomentsWithLarge(f.small, []float64{f.large}, 0)[0]
	below := t.count.None
	for i := 0; below < negligibleMass && i < len(sum.Masses); i++ {
		below += math.Abs(sum.Masses[i])
		f.least = max(float64(sum.First+i)*step, 0)
	}
	f.ripples = make([]float64, len(sum.Spectrum)+1)
	for k, modulus := range slices.Backward(sum.Spectrum) {
		modulus /= 1 - t.count.None
		f.ripples[k] = max(f.ripples[k+1], modulus*modulus*step*float64(len(sum.Spectrum)-1)/float64(max(k, 1)))
	}
	f.Spectrum, f.Noise = nil, nil
	return f, nil
}

// ripple returns how far, in money, the total's distribution function wavers on
// scales that a lattice cannot show. Claims that are all multiples of a, or nearly
// so, make it about a/2. A smooth total makes it 0, and so do atoms on the lattice.
func (t *total) ripple(step float64) (float64, error) {
	if t.spread == 0 || t.atomsLieOn(step) {
		return 0, nil
	}
	f, err := t.fine(0, step)
	if err != nil {
		return 0, err
	}
	frequencies := len(f.ripples) - 2
	ripple := f.ripples[min(int(float64(frequencies)*f.step/step), frequencies)]
	if t.atomic() {
		ripple = max(ripple, min(t.divisor/2, step))
	}
	return ripple, nil
}

// momentsWithLarge returns E[((S - x) / f.step)^j; some claim is large], up to some order.
func (t *total) momentsWithLarge(f *fineSum, x float64, order int) ([]float64, error) {
	const steps = 1 << 30 // in the limit, of a lattice on which to sum a claim's tail
	binomial := make([]float64, order+1)
	binomial[0] = f.large
	for j := 1; j <= order && f.large > 0; j++ {
		var err error
		binomial[j], err = t.Term.Round(dist.Up).OnLattice(f.limit/steps).Tail(steps, j)
		if err != nil {
			return nil, fmt.Errorf("its tail: %w", err)
		}
	}
	large := aggregate.PowersFromBinomial(binomial, steps)
	for j := range large {
		large[j] *= math.Pow(f.limit/steps/f.step, float64(j))
	}
	return t.count.MomentsWithLarge(f.small, large, x/f.step), nil
}
