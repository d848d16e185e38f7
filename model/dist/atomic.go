package dist

import (
	"fmt"
	"iter"
	"math"

	"github.com/finetti/finetti/model/internal/numeric"
)

// atoms is a discrete distribution.
type atoms interface {
	// all yields each value with a weight in proportion to its probability. It leaves out negligible weights.
	all() iter.Seq2[float64, float64]
	// bounds returns the least and the greatest value. The greatest may be +Inf.
	bounds() (least, most float64)
	// count returns about how many values all yields.
	count() float64
}

// maxAtoms is the most values that a discrete distribution may have. It keeps a walk over them to a few seconds.
const maxAtoms = 1e8

var errTooManyAtoms = fmt.Errorf("spreads over more than %.0f whole numbers; count in larger units or use a continuous law", maxAtoms)

// atomic is the shape of a discrete distribution. It puts the distribution on the lattice one value at a time.
type atomic struct{ atoms atoms }

// walk rounds each value, and calls visit with its lattice point and weight. It returns the total weight, by which
// the caller must divide.
func (a atomic) walk(g grid, visit func(point, weight float64)) (float64, error) {
	if a.atoms.count() > maxAtoms {
		return 0, errTooManyAtoms
	}
	var total numeric.KahanSum
	origin := a.origin(g)
	for x, weight := range a.atoms.all() {
		point, share := g.round(x - origin)
		visit(point, weight*(1-share))
		if share > 0 {
			visit(point+1, weight*share)
		}
		total.Add(weight)
	}
	return total.Value, nil
}

func (a atomic) table(g grid, n int) (pmf, survival []float64, err error) {
	cells := make([]numeric.KahanSum, n+1) // the last cell holds every point from n up
	total, err := a.walk(g, func(point, weight float64) { cells[int(min(point, float64(n)))].Add(weight) })
	if err != nil {
		return nil, nil, err
	}
	pmf, survival = make([]float64, n), make([]float64, n)
	above := cells[n]
	for k := n - 1; k >= 0; k-- {
		pmf[k], survival[k] = cells[k].Value/total, above.Value/total
		above.Add(cells[k].Value)
	}
	return pmf, survival, nil
}

func (a atomic) tail(g grid, k, order int) (float64, error) {
	var excess numeric.KahanSum
	total, err := a.walk(g, func(point, weight float64) { excess.Add(weight * numeric.Choose(max(point-float64(k), 0), order)) })
	return excess.Value / total, err
}

func (a atomic) support(g grid) (least, most float64) {
	least, most = a.atoms.bounds()
	return g.between(least-a.origin(g), most-a.origin(g))
}

// origin returns the amount that is subtracted from each value. It is 1 for a geometric number of claims, which
// starts from 0, and otherwise 0.
func (a atomic) origin(g grid) float64 {
	if _, ok := a.atoms.(geometric); ok && g.counting {
		return 1
	}
	return 0
}

func (a atomic) stray(g grid) (float64, bool) {
	off := func(x float64) bool { return g.steps(x) != math.Floor(g.steps(x)) }
	candidates := a.atoms.all()
	switch a.atoms.(type) {
	case unimodal, geometric, discretePhaseType:
		// These families take every whole number within their bounds. If the first two and the last are on the
		// lattice, all of them are.
		least, most := a.atoms.bounds()
		candidates = listed{[]float64{least, min(least+1, most), most}, []float64{1, 1, 1}}.all()
	default:
		if a.atoms.count() > maxAtoms { // No lattice can take this many values, as walk will report.
			return 0, false
		}
	}
	for x := range candidates {
		if off(x) {
			return min(x, g.limit), true
		}
	}
	return 0, false
}
