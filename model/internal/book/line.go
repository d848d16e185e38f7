package book

import (
	"fmt"
	"math"
	"sort"

	"gonum.org/v1/gonum/floats"

	"github.com/finetti/finetti/model/dist"
	"github.com/finetti/finetti/model/internal/numeric"
	"github.com/finetti/finetti/model/internal/total"
)

// Line is one of the independent parts of a total: a random number of terms of one distribution.
type Line struct {
	dist.Unrounded
	Count *total.Count
}

// chanceOfAtoms returns the probability that there are terms, and each is an atom.
func (l *Line) chanceOfAtoms() (chance float64) {
	share := floats.Sum(l.AtomProbs)
	for i, n := range l.Counts {
		chance += l.CountProbs[i] * math.Pow(share, n) * min(n, 1)
	}
	return chance
}

// termAbove returns the probability that a term is above x.
func (l *Line) termAbove(x float64) float64 {
	p := floats.Sum(l.AtomProbs[sort.Search(len(l.Atoms), func(i int) bool { return l.Atoms[i] > x }):])
	if l.Survival != nil {
		p += l.Survival(x)
	}
	return p
}

// limitedMoments returns about the mean and the mean square of a term that is limited to some amount.
func (l *Line) limitedMoments(limit float64) (mean, square float64) {
	const points = 64
	claim := l.Weights(limit/points, limit, limit*1e-6, false)
	mean, square = claim.Large*limit, claim.Large*limit*limit
	for i, w := range claim.Weights {
		x := float64(claim.First+i) * limit / points
		mean += w * x
		square += w * x * x
	}
	return mean, square
}

// LargeMoments returns E[(X / step)^j; X > limit] up to some order. The chance is P(X > limit).
func (l *Line) LargeMoments(chance, step, limit float64, order int) ([]float64, error) {
	const steps = 1 << 30 // in the limit, of a lattice on which to sum a claim's tail
	binomial := make([]float64, order+1)
	binomial[0] = chance
	for j := 1; j <= order && chance > 0; j++ {
		var err error
		binomial[j], err = l.Term.Round(dist.Up).OnLattice(limit/steps).Tail(steps, j)
		if err != nil {
			return nil, fmt.Errorf("its tail: %w", err)
		}
	}
	large := numeric.PowersFromBinomial(binomial, steps)
	for j := range large {
		large[j] *= math.Pow(limit/steps/step, float64(j))
	}
	return large, nil
}
