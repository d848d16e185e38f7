package refine

import (
	"fmt"
	"math"

	"github.com/finetti/finetti/model/dist"
	"github.com/finetti/finetti/model/internal/aggregate"
)

// rounded is Y = (S - origin) / step for a total S, shared between the two whole
// numbers beside it so that its mean is kept. It is an [aggregate.Prepared].
type rounded struct {
	total         *total
	origin, step  float64
	most          float64
	pmf, survival []float64 // as far as has been asked for
}

// round takes an origin that is at most the least value of the total.
func (t *total) round(origin, step float64) dist.Law {
	if t.spread == 0 {
		whole, share := math.Modf(snap(-origin / step))
		return dist.Values([]float64{whole, whole + 1}, []float64{1 - share, share})
	}
	return dist.New(&rounded{total: t, origin: origin, step: step, most: max(math.Ceil(snap((t.most-origin)/step)), 1)})
}

func (r *rounded) String() string {
	return fmt.Sprintf("(%s - %v) / %v", r.total.text, r.origin, r.step)
}

func (r *rounded) Support() (least, most float64) { return 0, r.most }

// fine returns the total as far as n steps.
func (r *rounded) fine(n int) (*fineSum, error) { return r.total.fine(float64(n)*r.step, r.step) }

// each visits the mass that goes to each value of Y, where no claim is large.
func (r *rounded) each(f *fineSum, visit func(y int, mass float64)) {
	share := func(amount, mass float64) {
		y := max(snap((amount-r.origin)/r.step), -1)
		lower := min(max(math.Floor(y), 0), r.most-1)
		visit(int(lower), mass*(lower+1-y))
		visit(int(lower)+1, mass*(y-lower))
	}
	share(max(0, r.origin), r.total.count.None)
	for i, mass := range f.Masses {
		if mass != 0 {
			share(float64(f.First+i)*f.step, mass)
		}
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
	pmf = make([]float64, n+spare+1)
	r.each(f, func(y int, mass float64) { pmf[min(y, n+spare)] += mass })
	large, err := r.total.momentsWithLarge(f, 0, 0)
	if err != nil {
		return nil, nil, err
	}
	mendNegative(pmf[:int(min(float64(n+spare), r.most+1))])
	survival = make([]float64, n+spare)
	above := max(pmf[n+spare], 0) + large[0]
	for k := n + spare - 1; k >= 0; k-- {
		survival[k] = min(above, 1)
		above += pmf[k]
	}
	if known := len(r.pmf); known > 0 && known < n {
		joinAt(pmf[known:n], survival[known:n], r.survival[known-1])
	}
	copy(pmf, r.pmf)
	copy(survival, r.survival)
	if n > len(r.pmf) {
		r.pmf, r.survival = pmf[:n], survival[:n]
	}
	return append([]float64{}, pmf[:n]...), append([]float64{}, survival[:n]...), nil
}

// joinAt makes the rest of a table start from the probability that is left.
func joinAt(pmf, survival []float64, left float64) {
	for k := range pmf {
		if survival[k] <= left {
			pmf[k] = left - survival[k]
			return
		}
		pmf[k], survival[k] = 0, left
	}
}

// mendNegative removes the small negative masses that cubic weights leave beside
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
		if beyond >= 0 && beyond < len(pmf) && pmf[atom] >= -2*mass {
			pmf[atom] += 2 * mass
			pmf[beyond] -= mass
		} else if pmf[atom] >= -mass {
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
	sum := 0.0
	r.each(f, func(y int, mass float64) {
		if y >= k+order {
			sum += mass * aggregate.Choose(float64(y-k), order)
		}
	})
	large, err := r.total.momentsWithLarge(f, r.origin+float64(k)*r.step, order)
	if err != nil {
		return 0, err
	}
	for j := range large {
		large[j] *= math.Pow(f.step/r.step, float64(j))
	}
	return max(sum, 0) + aggregate.BinomialMoment(large, order), nil
}
