package discrete

import (
	"context"
	"errors"
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/floats"

	"github.com/finetti/finetti/internal/abort"
	"github.com/finetti/finetti/internal/precise"
	"github.com/finetti/finetti/model"
)

// A pass over an unbounded surplus costs the cube of the horizon. A horizon is
// long, and found from its generating function instead, from longHorizon periods
// and longOperations on. If that fails, a pass is made after all, unless it would
// take over an hour or so.
const (
	longHorizon        = 2000
	longOperations     = 1e11
	hopelessOperations = 5e13
)

func (p *pass) isLong(s *model.Scenario, l *layout) bool {
	if s.Horizon < longHorizon || p.cost(s, l).Operations < longOperations {
		return false
	}
	unbounded := false
	err := abort.Catch(func() { unbounded = !newSteady(p, l, s).far.bounded })
	return err == nil && unbounded
}

// solveLong returns no rows if a pass is to be made instead.
func (p *pass) solveLong(ctx context.Context, s *model.Scenario, l *layout) (o outcome) {
	err := abort.Catch(func() { o = newSteady(p, l, s).invert(ctx, s.Horizon) })
	if abort.IfDone(ctx); err != nil && p.cost(s, l).Operations > hopelessOperations {
		abort.Withf("the horizon is too long to follow period by period, and %w", err)
	}
	return o
}

// The lattice-Poisson formula of Abate and Whitt (1992), summed by Euler's method.
const (
	interleave = 2
	plainTerms = 18
	eulerTerms = 16
)

// damping returns A: aliasing adds exp(-A) of a row at five times the horizon,
// and rounding grows by exp(A/4). A moment of order k grows 5^k times by then.
func (st *steady) damping(first int) float64 {
	order := 1
	for _, r := range st.rows[first:] {
		order = max(order, r.order)
	}
	return 29 + math.Log(5)*float64(order)
}

var errRough = errors.New("the values do not change smoothly enough with the horizon to be found from their generating function")

// invert finds the rows at a long horizon.
func (st *steady) invert(ctx context.Context, horizon float64) outcome {
	// Discounted dividends end long before such a horizon.
	over, o := 0, outcome{noise: 2e-12}
	if math.Pow(st.scenario.Discount, horizon) < 1e-30 || st.scenario.Strategy == model.None {
		for over < len(st.rows) && st.rows[over].kind == momentRow && st.rows[over].paths == "" {
			over, o.noise = over+1, agreement
		}
	}
	if st.central && over == 0 {
		abort.Withf("the dividends are too nearly certain for their standard deviation to be found from a generating function")
	}
	limits := make([]float64, len(st.rows))
	if over > 0 {
		limits = st.converge(ctx, false, func() []float64 { return st.limits(ctx, over) })
	}
	if over == len(st.rows) {
		o.rows = limits
		return o
	}
	if !st.smooth(horizon) {
		abort.With(errRough)
	}
	// The variance must settle too, not only the moments that make it.
	withVariance := func(rows []float64) []float64 {
		if len(st.sd) == 0 || over > 0 {
			return rows
		}
		return append(rows, rows[1]-rows[0]*rows[0])
	}
	var rougher []float64
	rows := st.converge(ctx, true, func() []float64 {
		sums := st.partialSums(ctx, horizon, over)
		rougher = withVariance(euler(limits, sums[plainTerms-2:]))
		return withVariance(euler(limits, sums[plainTerms:]))
	})
	if !agree(rougher, rows) {
		abort.With(errRough)
	}
	// A transform at 1/(5 horizon) is at least 1/e of a rising row at that time.
	for r, later := range st.transforms(ctx, complex(0.2/horizon, 0), over, len(st.rows)) {
		if real(later)*math.Exp(1-st.damping(over)) > agreement*rows[r] {
			abort.With(errRough)
		}
	}
	o.rows = resolve(rows[:len(st.rows)], st.infinite)
	return o
}

// smooth reports whether every cycle that the rows could show has died away long
// before the horizon. Euler's method would average one out without a sign.
func (st *steady) smooth(horizon float64) bool {
	if len(st.far.cycle) > 1 && st.far.paying && st.highest() > 0 && math.Pow(st.scenario.Discount, horizon) >= 1e-30 {
		return false
	}
	shares, next := make([]float64, len(st.arrivals.phases)), make([]float64, len(st.arrivals.phases))
	for _, e := range st.entries[0].phases {
		shares[e.to] = e.prob
	}
	for range int(horizon) / 2 {
		clear(next)
		for i, ph := range st.arrivals.phases {
			for _, e := range ph.next {
				next[e.to] += shares[i] * ph.quiet * e.prob
			}
			for _, kind := range ph.kinds {
				for _, e := range st.arrivals.kinds[kind.to].next {
					next[e.to] += shares[i] * ph.claim * kind.prob * e.prob
				}
			}
		}
		if floats.Distance(shares, next, 1) < 1e-13 {
			return true
		}
		shares, next = next, shares
	}
	return false
}

// partialSums returns those of the alternating series for each row from first on.
func (st *steady) partialSums(ctx context.Context, horizon float64, first int) [][]float64 {
	sums, running := make([][]float64, plainTerms+eulerTerms+1), make([]float64, len(st.rows))
	damping := st.damping(first)
	size := math.Exp(damping/(2.0*interleave)) / (interleave * horizon)
	for k := 0; k <= interleave*len(sums); k++ {
		angle := math.Pi * float64(k) / interleave
		force := complex(damping/(2*interleave*horizon), -angle/horizon)
		weight := scale(cmplx.Rect(1, -angle)/-precise.Expm1(-force), size)
		if k == 0 {
			weight /= 2
		}
		for r, x := range st.transforms(ctx, force, first, len(st.rows)) {
			running[r] += real(weight * x)
		}
		if k > 0 && k%interleave == 0 {
			sums[k/interleave-1] = append([]float64{}, running...)
		}
	}
	return sums
}

// euler adds to base the binomial average of the first partial sums.
func euler(base []float64, sums [][]float64) []float64 {
	rows := append([]float64{}, base...)
	for j, sum := range sums[:eulerTerms+1] {
		floats.AddScaled(rows, binomials[eulerTerms][j]/(1<<eulerTerms), sum)
	}
	return rows
}
