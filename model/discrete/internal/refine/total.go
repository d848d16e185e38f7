package refine

import (
	"fmt"
	"math"
	"slices"
	"sort"

	"github.com/finetti/finetti/internal/base/memo"
	"github.com/finetti/finetti/internal/base/notation"
	"github.com/finetti/finetti/model/dist"
	aggregate "github.com/finetti/finetti/model/internal/total"
)

// total is the distribution of a period's claims, or of one claim or dividend,
// without a lattice. It is shared, and does not change once it is made.
type total struct {
	lines []line
	text  string

	none  float64   // the chance that there is no term
	terms float64   // their mean number
	atoms []float64 // the values that a term takes with a probability above 0, in rising order

	most    float64 // +Inf if it has no bound
	size    float64 // of a typical term
	spread  float64 // about its standard deviation, without the far tail; 0 if it is always 0
	divisor float64 // of every atom of a term; 0 if there is none, or the total is smooth even so
}

var totals = memo.Cache[string, *total]{Limit: 1 << 22, Size: func(t *total) int {
	size := 1<<16 + len(t.atoms)
	for _, l := range t.lines {
		size += len(l.Counts)
	}
	return size
}}

// totalOf returns the sum of independent variables.
func totalOf(laws ...dist.Law) (*total, error) {
	text := fmt.Sprint(laws)
	return totals.Get(text, func() (*total, error) {
		t := &total{text: text, none: 1}
		for _, law := range laws {
			unrounded, err := law.Unrounded()
			if err != nil {
				return nil, err
			}
			l := line{unrounded, aggregate.NewCount(unrounded.Counts, unrounded.CountProbs)}
			if l.count.Mean == 0 {
				continue
			}
			_, most := law.OnLattice(notation.Grain).Support()
			t.lines, t.atoms = append(t.lines, l), append(t.atoms, l.Atoms...)
			t.none *= l.count.None
			t.terms += l.count.Mean
			t.most += most * notation.Grain
		}
		slices.Sort(t.atoms)
		t.findDivisor()
		t.findSpread()
		return t, nil
	})
}

func (t *total) findDivisor() {
	const mostSteps = 1e7 // in the greatest atom
	allAtoms, none := 0.0, 1.0
	for _, l := range t.lines {
		own := l.chanceOfAtoms()
		allAtoms = allAtoms*(l.count.None+own) + none*own
		none *= l.count.None
	}
	if allAtoms < 1e-9*(1-t.none) {
		return
	}
	for _, x := range t.atoms {
		var found bool
		t.divisor, found = notation.CommonDivisor(t.divisor, x, t.atoms[len(t.atoms)-1]/mostSteps)
		if !found {
			t.divisor = 0
			return
		}
	}
}

// atomic reports whether the total takes only separate values.
func (t *total) atomic() bool {
	return !slices.ContainsFunc(t.lines, func(l line) bool { return l.Survival != nil })
}

// isOneAtom reports whether the total is a single term that takes only separate values.
func (t *total) isOneAtom() bool {
	return t.atomic() && len(t.lines) == 1 && slices.Equal(t.lines[0].Counts, []float64{1})
}

// atomsLieOn reports whether there are atoms, and all are multiples of a step.
func (t *total) atomsLieOn(step float64) bool {
	return t.divisor > 0 && t.divisor > step/2 && isWhole(t.divisor/step)
}

// termAbove returns the probability that a term, of whichever line, is above x.
func (t *total) termAbove(x float64) (p float64) {
	for _, l := range t.lines {
		p += l.count.Mean / t.terms * l.termAbove(x)
	}
	return p
}

// findSpread limits each term to what the largest in a period usually stays under.
func (t *total) findSpread() {
	positive := t.termAbove(0)
	if t.most == 0 || positive == 0 {
		return
	}
	terms := t.terms / (1 - t.none) // where there are any
	const exponents = 600
	exponent := sort.Search(exponents, func(e int) bool {
		return t.termAbove(math.Ldexp(1, e-exponents/2)) <= positive*0.1/max(terms*positive, 1)
	})
	var square, fromCounts float64 // of a term, and the variance that the numbers of terms add
	for _, l := range t.lines {
		ownMean, ownSquare := l.limitedMoments(math.Ldexp(1, exponent-exponents/2))
		t.size += l.count.Mean / t.terms * ownMean
		square += l.count.Mean / t.terms * ownSquare
		fromCounts += l.count.Variance * ownMean * ownMean
	}
	t.spread = math.Sqrt(max(terms, 1/positive)*square + fromCounts)
}
