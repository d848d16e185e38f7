package lattice

import "github.com/finetti/finetti/model/internal/abort"

// These are the sizes, in bytes, from which the methods estimate their memory.
const (
	ValueBytes = 8
	SpanBytes  = 16
	// TableBytes is the memory of the claim and dividend tables for each level. It allows a factor of 2, because a
	// table doubles as it grows.
	TableBytes = 2 * 7 * ValueBytes
)

// Budget is the most bytes that a scenario may take. The value 0 stands for the default.
type Budget float64

// Check returns an error if the given number of bytes is over the budget.
func (b Budget) Check(bytes float64) error {
	return abort.Over(bytes, float64(b), `a larger unit, unit = "auto" or a shorter horizon`)
}

// Require aborts if the given number of bytes is over the budget.
func (b Budget) Require(bytes float64) {
	if err := b.Check(bytes); err != nil {
		abort.With(err)
	}
}

// Resources are what an engine lends to each of its methods.
type Resources struct {
	Tables Tables
	Memory Budget
}
