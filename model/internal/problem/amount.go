package problem

import (
	"fmt"

	"github.com/finetti/finetti/model/dist"
	"github.com/finetti/finetti/model/internal/total"
)

// Amount is the distribution of a claim's size or of a dividend. At most one of its fields is set, and the zero Amount
// stands for one that is not given.
type Amount struct {
	// Law is the distribution as a scenario gives it.
	Law dist.Law
	// Rounded takes the place of Law in the problems that unit = "auto" makes for its lattices, whose unit is 1.
	Rounded Rounded
}

// Rounded is a distribution that is already in whole steps. Two of them are equal if their texts are.
type Rounded interface {
	total.Distribution
	fmt.Stringer
}

func amountsOf(laws ...dist.Law) []Amount {
	amounts := make([]Amount, len(laws))
	for i, law := range laws {
		amounts[i].Law = law
	}
	return amounts
}

// IsZero reports whether the distribution is not given.
func (a Amount) IsZero() bool { return a.Rounded == nil && a.Law.IsZero() }

// String returns a text that is equal only for equal distributions.
func (a Amount) String() string {
	if a.Rounded != nil {
		return a.Rounded.String()
	}
	return a.Law.String()
}

// OnLattice returns the distribution in steps of the problem's unit.
func (a Amount) OnLattice(unit float64) total.Distribution {
	if a.Rounded != nil {
		return a.Rounded
	}
	return a.Law.OnLattice(unit)
}
