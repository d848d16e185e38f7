package refine

import (
	"slices"

	"github.com/finetti/finetti/model/dist"
	"github.com/finetti/finetti/model/internal/book"
)

// total is a period's claims, or one claim or dividend, with the methods that put it on the refinement's lattices.
type total struct{ *book.Total }

// totalOf returns the sum of independent variables.
func totalOf(laws ...dist.Law) (*total, error) {
	sum, err := book.TotalOf(laws...)
	return &total{sum}, err
}

// isOneAtom reports whether the total is a single term that takes only separate values.
func (t *total) isOneAtom() bool {
	return t.IsAtomic() && len(t.Lines) == 1 && slices.Equal(t.Lines[0].Counts, []float64{1})
}

// atomsLieOn reports whether there are atoms, and all are multiples of a step.
func (t *total) atomsLieOn(step float64) bool {
	return t.Divisor > 0 && t.Divisor > step/2 && isWhole(t.Divisor/step)
}
