package discrete

import (
	"context"
	"errors"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/finetti/finetti/internal/abort"
	"github.com/finetti/finetti/internal/precise"
	"github.com/finetti/finetti/model"
)

// Under a heavy tail a rising surplus can be ruined at any time, so no cap is safe,
// and a pass costs the square of the horizon or more. Values then come from their
// generating function in the horizon. That is an estimate and not a bound, as Euler's
// summation averages out any cycle without a sign. So it is accepted only if
//
//   - the first cut, and a much shorter horizon, lie beyond all the model's structure;
//   - at that shorter horizon it agrees with a plain pass; and
//   - neither doubling the cut nor shortening the series changes it.
const (
	agreement = 1e-10
	// inversionSystems is about how many complex systems are solved, for both horizons.
	inversionSystems = 300
	// hopelessOperations is an hour or so, past which no pass is made instead.
	hopelessOperations = 5e13
)

// solveLong inverts for each scenario of a group that would call for it by itself.
func (p *pass) solveLong(ctx context.Context, group []*model.Scenario, l *layout, found func(int, outcome)) {
	var rest []*model.Scenario
	var places []int
	for i, s := range group {
		if p.choose([]*model.Scenario{s}, l).method == inversion {
			var o outcome
			err := abort.Catch(func() { o = p.invertChecked(ctx, s, l) })
			abort.IfDone(ctx)
			if err == nil {
				found(i, o)
				continue
			}
			if p.fresh().cost(s, l, far).Operations > hopelessOperations {
				abort.Withf("the horizon is too long to follow period by period, and %w", err)
			}
		}
		rest, places = append(rest, s), append(places, i)
	}
	if len(rest) > 0 {
		p.solveBackward(ctx, rest, l, far, func(i int, o outcome) { found(places[i], o) })
	}
}

func (p *pass) invertChecked(ctx context.Context, s *model.Scenario, l *layout) outcome {
	st := newSteady(p, l, s)
	margin, periods := st.structure(s.Horizon)
	shorter := *s
	shorter.Horizon = math.Ceil(max(4*periods, p.checkedHorizon))
	if st.far.bounded || !(2*shorter.Horizon <= s.Horizon) {
		abort.With(errRough)
	}
	var plain []float64
	p.solveBackward(ctx, []*model.Scenario{&shorter}, l, far, func(_ int, o outcome) { plain = slices.Clone(o.rows) })
	if inverted := p.invert(ctx, &shorter, l, margin); !agree(inverted.rows, plain, 5*agreement) {
		abort.With(errRough)
	}
	return p.invert(ctx, s, l, margin)
}

// structure returns a margin for the cut that lies beyond every wait and every
// sudden change in the claims' distribution, and the periods that it takes to pass them.
func (st *steady) structure(horizon float64) (margin int, periods float64) {
	const steepest, negligible, mostLevels = 60, 1e-25, 1 << 22 // a smooth tail falls no faster than level^-steepest
	last := 0
	for _, kind := range st.arrivals.kinds {
		pmf := kind.size.chances(span{0, min(int(min(2*st.far.drift*horizon, mostLevels)), kind.size.most) + 2})
		for k := len(pmf) - 1; k > last; k-- {
			if most := max(pmf[k], pmf[k-1]); most > negligible && math.Abs(pmf[k]-pmf[k-1])*float64(k) > steepest*most {
				last = k
			}
		}
	}
	waits := len(st.arrivals.phases)
	distance := float64(max(last, st.far.from, st.entries[0].level))
	return max(st.firstMargin(), 2*last, 2*waits*st.reach.premiums.hi), float64(waits) + distance/st.far.drift
}

// converge returns values at a cut so far out that halving its margin changes
// none of them by more than agreement.
func (st *steady) converge(ctx context.Context, margin int, values func() []float64) []float64 {
	var last []float64
	for ; ; margin *= 2 {
		st.cutAt(ctx, margin, true, func() error { return errUnsettled })
		now := values()
		if !st.isCut() || last != nil && agree(last, now, agreement) {
			return now
		}
		last = now
	}
}

func agree(a, b []float64, share float64) bool {
	return slices.EqualFunc(a, b, func(x, y float64) bool { return x == y || math.Abs(x-y) <= share*min(math.Abs(x), math.Abs(y)) })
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

var (
	errRough     = errors.New("the values do not change smoothly enough with the horizon to be found from their generating function")
	errUnsettled = errors.New("the values from their generating function did not settle as the lattice was extended")
)

// invert finds the rows at a long horizon, with a first cut of some margin.
func (p *pass) invert(ctx context.Context, s *model.Scenario, l *layout, margin int) outcome {
	// Discounted dividends end long before such a horizon.
	horizon, over, o := s.Horizon, 0, outcome{noise: 2e-12, method: inversion}
	if math.Pow(s.Discount, horizon) < 1e-30 || s.Strategy == model.None {
		for over < len(l.rows) && l.overAllPaths(over) {
			over++
		}
	}
	if l.central && over == 0 {
		abort.Withf("the dividends are too nearly certain for their standard deviation to be found from a generating function")
	}
	limits := make([]float64, len(l.rows))
	if over > 0 {
		dividends := &layout{rows: l.rows[:over], chains: l.chains[:1], central: l.central, accuracy: l.accuracy}
		p.solveInfinite(ctx, []*model.Scenario{s}, dividends, func(_ int, found outcome) {
			copy(limits, found.rows)
			o.noise = found.noise
		})
	}
	if over == len(l.rows) {
		o.rows = limits
		return o
	}
	st := newSteady(p, l, s)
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
	rows := st.converge(ctx, margin, func() []float64 {
		sums := st.partialSums(ctx, horizon, over)
		rougher = withVariance(euler(limits, sums[plainTerms-2:]))
		return withVariance(euler(limits, sums[plainTerms:]))
	})
	if !agree(rougher, rows, agreement) {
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
	shares := st.arrivals.sharesOf(st.entries[0].phases)
	for range int(horizon) / 2 {
		next := st.arrivals.advance(shares)
		if floats.Distance(shares, next, 1) < 1e-13 {
			return true
		}
		shares = next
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
