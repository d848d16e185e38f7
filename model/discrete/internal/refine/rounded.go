package refine

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/finetti/finetti/model/dist"
	"github.com/finetti/finetti/model/internal/book"
	"github.com/finetti/finetti/model/internal/numeric"
	"github.com/finetti/finetti/model/internal/problem"
)

// rounded is Y = (S - origin) / step for a total S, shared between the two whole
// numbers beside it so that its mean is kept. It is a [problem.Rounded].
type rounded struct {
	total         *total
	origin, step  float64
	most          float64
	pmf, survival []float64 // as far as has been asked for
}

// round takes an origin that is at most the least value of the total.
func (t *total) round(origin, step float64) problem.Amount {
	if t.Spread == 0 {
		whole, share := math.Modf(numeric.Snap(-origin / step))
		return problem.Amount{Law: dist.Values([]float64{whole, whole + 1}, []float64{1 - share, share})}
	}
	return problem.Amount{Rounded: &rounded{total: t, origin: origin, step: step, most: max(math.Ceil(numeric.Snap((t.Most-origin)/step)), 1)}}
}

func (r *rounded) String() string {
	return fmt.Sprintf("(%s - %v) / %v", r.total.Text, r.origin, r.step)
}

func (r *rounded) Support() (least, most float64) { return 0, r.most }

// fine returns the total as far as n steps.
func (r *rounded) fine(n int) (*fineSum, error) { return r.total.fine(float64(n)*r.step, r.step) }

// masses returns P(Y = y, and no claim is large) for each y under n, and last the rest.
func (r *rounded) masses(f *fineSum, n int) []float64 {
	masses := make([]float64, n+1)
	// share takes some mass whose mean lies a distance above lower. A small negative mass
	// can lie just outside the support, and is shared as if the nearest step went on.
	share := func(lower, mass, moment float64) {
		within := min(max(lower, 0), r.most-1)
		if lower >= book.FirstPoint {
			moment += (lower - within) * mass
		}
		masses[min(int(within), n)] += mass - moment
		masses[min(int(within)+1, n)] += moment
	}
	lower, distance := math.Modf(numeric.Snap(max(-r.origin/r.step, 0)))
	share(lower, r.total.None, distance*r.total.None)
	slope := f.step / r.step
	for i := 0; i < len(f.Masses); {
		y := numeric.Snap((float64(f.First+i)*f.step - r.origin) / r.step)
		if y >= float64(n) {
			masses[n] += floats.Sum(f.Masses[i:])
			break
		}
		lower := math.Floor(y)
		cell := f.Masses[i:min(i+max(int(math.Ceil(numeric.Snap((lower+1-y)/slope))), 1), len(f.Masses))]
		mass, moment := 0.0, 0.0
		for j := len(cell) - 1; j > 0; j-- {
			mass += cell[j]
			moment += mass
		}
		mass += cell[0]
		share(lower, mass, (y-lower)*mass+slope*moment)
		i += len(cell)
	}
	if !r.total.atomsLieOn(r.step) && f.step <= r.step {
		r.smooth(f, masses)
	}
	return masses
}

// smooth corrects the masses for the fine lattice, whose points stand for a density
// f. A lattice point that lies a share θ of the way between two fine points gets
// a stop-loss premium that is too low by δ² f (θ² - θ + 1/6) / 2 (the formula of
// Euler and Maclaurin), and the masses are the second differences of those premiums.
func (r *rounded) smooth(f *fineSum, masses []float64) {
	last := len(masses) - 1
	for y := 1; y <= last && float64(y) < r.most; y++ {
		whole, theta := math.Modf((r.origin+float64(y)*r.step)/f.step - float64(f.First))
		i := int(whole)
		if whole < 1 || i+2 >= len(f.Masses) {
			continue
		}
		if around := f.Masses[i-1 : i+3]; floats.Max(around) > 2*floats.Min(around) { // atoms, and no density
			continue
		}
		mass := (1-theta)*f.Masses[i] + theta*f.Masses[i+1]
		correction := f.step / r.step * mass * (theta*theta - theta + 1.0/6) / 2
		masses[y-1] += correction
		masses[y] -= 2 * correction
		masses[min(y+1, last)] += correction
	}
}

// Table keeps what it has given before, since a longer table may come from
// another fine lattice.
func (r *rounded) Table(n int) (pmf, survival []float64, err error) {
	const spare = 4 // points past the table, from which a negative mass can be mended
	f, err := r.fine(n)
	if err != nil {
		return nil, nil, err
	}
	pmf = r.masses(f, n+spare)
	mendNegative(pmf[:int(min(float64(n+spare), r.most+1))])
	survival = make([]float64, n+spare)
	above := max(pmf[n+spare], 0) + f.anyLarge
	for k := n + spare - 1; k >= 0; k-- {
		survival[k] = min(above, 1)
		above += pmf[k]
	}
	if known := len(r.pmf); known > 0 && known < n {
		r.join(pmf[:n], survival[:n])
	}
	copy(pmf, r.pmf)
	copy(survival, r.survival)
	if n > len(r.pmf) {
		r.pmf, r.survival = pmf[:n], survival[:n]
	}
	return append([]float64{}, pmf[:n]...), append([]float64{}, survival[:n]...), nil
}

// join makes the rest of a new table start from the probability that the old one
// left. It works from the nearer end, which keeps the digits of a thin tail.
func (r *rounded) join(pmf, survival []float64) {
	known := len(r.pmf)
	left := r.survival[known-1]
	if left > 0.5 {
		pmf[known] = max(pmf[known]+floats.Sum(pmf[:known])-floats.Sum(r.pmf), 0)
		return
	}
	for k := known; k < len(pmf); k++ {
		if survival[k] <= left {
			pmf[k] = left - survival[k]
			return
		}
		pmf[k], survival[k] = 0, left
	}
}

// mendNegative removes the small negative masses that [book.Line.Weights] leaves beside
// an atom. It spreads the atom a little, which keeps the sum and the mean.
func mendNegative(pmf []float64) {
	for k, mass := range pmf {
		if mass >= 0 {
			continue
		}
		way := 1
		if k+1 == len(pmf) || k > 0 && pmf[k-1] > pmf[k+1] {
			way = -1
		}
		atom, beyond := k+way, k+2*way
		switch {
		case beyond >= 0 && beyond < len(pmf) && pmf[atom] >= -2*mass:
			pmf[atom] += 2 * mass
			pmf[beyond] -= mass
		case pmf[atom] >= -mass, way > 0: // which keeps only the sum
			pmf[atom] += mass
		}
		pmf[k] = 0
	}
}

func (r *rounded) Tail(k, order int) (float64, error) {
	f, err := r.fine(k)
	if err != nil {
		return 0, err
	}
	top := max(float64(f.First+len(f.Masses))*f.step-r.origin, 0)/r.step + 2
	sum := 0.0
	for y, mass := range r.masses(f, int(top)) {
		if y >= k+order {
			sum += mass * numeric.Choose(float64(y-k), order)
		}
	}
	if order == 0 {
		return max(sum, 0) + f.anyLarge, nil
	}
	large, err := r.total.momentsWithLarge(f, r.origin+float64(k)*r.step, order)
	if err != nil {
		return 0, err
	}
	for j := range large {
		large[j] *= math.Pow(f.step/r.step, float64(j))
	}
	return max(sum, 0) + numeric.BinomialMoment(large, order), nil
}
