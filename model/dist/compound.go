package dist

import (
	"errors"
	"math"

	"github.com/finetti/finetti/internal/base/input"
	"github.com/finetti/finetti/model/internal/total"
)

// compound is the sum of a random number of independent sizes. This file only describes the sum. The package total
// computes it, from the lattices of the count and the size.
type compound struct{ claims, size *definition }

// countGrid is the lattice of a number of claims.
var countGrid = grid{unit: 1, limit: math.Inf(1), counting: true}

func readCompound(r *reader) shape {
	c := compound{r.law("claims"), r.law("size")}
	if r.has("limit") || r.has("rounding") {
		r.problems.Addf("", "a compound law takes no limit or rounding; give them to its size")
	}
	if len(r.problems) == 0 {
		if x, found := c.claims.stray(countGrid); found {
			r.problems.Addf("claims", "%s; %s", input.Strays(x, "a whole number"), input.StateRounding)
		}
	}
	return c
}

func (c compound) count() Lattice { return Lattice{c.claims, countGrid} }

func (c compound) on(g grid) total.Compound {
	return total.Compound{Count: c.count(), Size: Lattice{c.size, g}}
}

var errLimitedSum = errors.New("a mixture with a compound part takes no limit")

func (c compound) table(g grid, n int) (pmf, survival []float64, err error) {
	if !math.IsInf(g.limit, 1) {
		return nil, nil, errLimitedSum
	}
	return c.on(g).Table(n)
}

func (c compound) tail(g grid, k, order int) (float64, error) {
	if !math.IsInf(g.limit, 1) {
		return 0, errLimitedSum
	}
	return c.on(g).Tail(k, order)
}

func (c compound) support(g grid) (least, most float64) { return c.on(g).Support() }

func (c compound) stray(g grid) (float64, bool) { return c.size.stray(g) }
