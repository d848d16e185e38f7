package book

import (
	"gonum.org/v1/gonum/floats"

	"github.com/finetti/finetti/model/internal/total"
)

// Lattice says how the claims go onto a fine lattice for the Fourier transform.
type Lattice struct {
	Step  float64
	Limit float64 // claims above it are large, and are left out of the transform
	// PlainAtoms shares each atom between two points only: see [Line.Weights].
	PlainAtoms bool
	// OnlyAtoms counts every claim that is not an atom as large.
	OnlyAtoms bool
}

// Sum returns the total on a lattice, on the event that there is a claim and that no claim is large. It also returns
// each line's moments in steps, for the given number of orders. For the large claims these hold only the probability.
func (t *Total) Sum(on Lattice, orders int) (*total.Sum, []total.LineMoments, error) {
	const trace = 1e-15 // a probability that no value can feel, but whose logarithm is finite
	if on.Limit/on.Step > total.MaxPoints {
		return nil, nil, total.ErrTooWide
	}
	var lines []total.Line
	var moments []total.LineMoments
	for _, l := range t.Lines {
		leftOut := 0.0
		if on.OnlyAtoms && l.Survival != nil {
			leftOut, l.Survival = l.Survival(0), nil
		}
		claim := l.Weights(on.Step, on.Limit, t.Size, on.PlainAtoms)
		claim.Large += leftOut
		if floats.Sum(claim.Weights) < trace { // all of a rare line's claims can be large
			claim.Weights[-claim.First], claim.Large = claim.Weights[-claim.First]+trace, 1
		}
		lines = append(lines, total.Line{Count: l.Count, Claim: claim})
		moments = append(moments, total.LineMoments{Count: l.Count, Small: claim.PowerSums(orders), Large: []float64{claim.Large}})
	}
	// The tails keep about ten digits, down to probabilities that no measure can feel.
	reach := int((on.Limit + t.Terms*t.Size) / on.Step)
	sum, err := total.NewSum(lines, total.Accuracy{Reach: reach, Smallest: 1e-30, Loss: 1e4})
	return sum, moments, err
}
