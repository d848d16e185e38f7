// Package book describes a period's total claims without a lattice. A book of business has one or more independent
// lines, each with a random number of claims. The package summarises the book's total, puts its claims on a fine
// lattice for the Fourier transform in the package total, and tabulates the result for the plan engine.
package book

import (
	"fmt"
	"math"
	"slices"
	"sort"

	"github.com/finetti/finetti/internal/base/memo"
	"github.com/finetti/finetti/internal/base/notation"
	"github.com/finetti/finetti/model/dist"
	"github.com/finetti/finetti/model/internal/total"
)

// Total is the distribution of a period's claims, or of a single claim or dividend. It is shared between goroutines,
// and does not change once it is made.
type Total struct {
	Lines []Line
	Text  string // equal only for equal distributions

	None  float64   // the probability that there is no term
	Terms float64   // the mean number of terms
	Atoms []float64 // the values that a term takes with a probability above 0, in rising order

	Most    float64 // the greatest total, or +Inf
	Size    float64 // the size of a typical term
	Spread  float64 // about the standard deviation, without the far tail; 0 if the total is always 0
	Divisor float64 // an amount that divides every atom; 0 if there is none, or if the total is smooth even so
}

var totals = memo.Cache[string, *Total]{Limit: 1 << 22, Size: func(t *Total) int {
	size := 1<<16 + len(t.Atoms)
	for _, l := range t.Lines {
		size += len(l.Counts)
	}
	return size
}}

// TotalOf returns the sum of independent variables.
func TotalOf(laws ...dist.Law) (*Total, error) {
	text := fmt.Sprint(laws)
	return totals.Get(text, func() (*Total, error) {
		t := &Total{Text: text, None: 1}
		for _, law := range laws {
			unrounded, err := law.Unrounded()
			if err != nil {
				return nil, err
			}
			l := Line{unrounded, total.NewCount(unrounded.Counts, unrounded.CountProbs)}
			if l.Count.Mean == 0 {
				continue
			}
			_, most := law.OnLattice(notation.Grain).Support()
			t.Lines, t.Atoms = append(t.Lines, l), append(t.Atoms, l.Atoms...)
			t.None *= l.Count.None
			t.Terms += l.Count.Mean
			t.Most += most * notation.Grain
		}
		slices.Sort(t.Atoms)
		t.findDivisor()
		t.findSpread()
		return t, nil
	})
}

func (t *Total) findDivisor() {
	const mostSteps = 1e7 // in the greatest atom
	allAtoms, none := 0.0, 1.0
	for _, l := range t.Lines {
		own := l.chanceOfAtoms()
		allAtoms = allAtoms*(l.Count.None+own) + none*own
		none *= l.Count.None
	}
	if allAtoms < 1e-9*(1-t.None) {
		return
	}
	for _, x := range t.Atoms {
		var found bool
		t.Divisor, found = notation.CommonDivisor(t.Divisor, x, t.Atoms[len(t.Atoms)-1]/mostSteps)
		if !found {
			t.Divisor = 0
			return
		}
	}
}

// IsAtomic reports whether the total takes only separate values.
func (t *Total) IsAtomic() bool {
	return !slices.ContainsFunc(t.Lines, func(l Line) bool { return l.Survival != nil })
}

// termAbove returns the probability that a term, of whichever line, is above x.
func (t *Total) termAbove(x float64) (p float64) {
	for _, l := range t.Lines {
		p += l.Count.Mean / t.Terms * l.termAbove(x)
	}
	return p
}

// findSpread limits each term to what the largest in a period usually stays under.
func (t *Total) findSpread() {
	positive := t.termAbove(0)
	if t.Most == 0 || positive == 0 {
		return
	}
	terms := t.Terms / (1 - t.None) // where there are any
	const exponents = 600
	exponent := sort.Search(exponents, func(e int) bool {
		return t.termAbove(math.Ldexp(1, e-exponents/2)) <= positive*0.1/max(terms*positive, 1)
	})
	var square, fromCounts float64 // of a term, and the variance that the numbers of terms add
	for _, l := range t.Lines {
		ownMean, ownSquare := l.limitedMoments(math.Ldexp(1, exponent-exponents/2))
		t.Size += l.Count.Mean / t.Terms * ownMean
		square += l.Count.Mean / t.Terms * ownSquare
		fromCounts += l.Count.Variance * ownMean * ownMean
	}
	t.Spread = math.Sqrt(max(terms, 1/positive)*square + fromCounts)
}
