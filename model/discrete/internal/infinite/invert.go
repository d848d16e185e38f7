package infinite

import (
	"context"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/finetti/finetti/internal/base/failure"
	"github.com/finetti/finetti/internal/base/meter"
	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/discrete/internal/measure"
	"github.com/finetti/finetti/model/discrete/internal/rule"
	"github.com/finetti/finetti/model/internal/precise"
	"github.com/finetti/finetti/model/internal/problem"
)

// A row V(m) at a long horizon m follows from its generating function G(z) = Σ V(n) z^n by the
// trapezoidal rule on a circle of radius r (the lattice-Poisson formula):
//
//	V(m) ≈ 1 / (2 l m r^m) Σ_k G(r exp(iπ k / (l m))) exp(-iπ k / l).
//
// In groups of l terms the series alternates, and Euler's summation finds its sum from the first
// few. That averages out any cycle in V without a sign, so the result is an estimate, and the
// caller must check it by another method.
//
// Abate, J. and Whitt, W. (1992). The Fourier-series method for inverting transforms of
// probability distributions. Queueing Systems 10, 5-88.
const (
	interleave = 2 // l
	plainTerms = 18
	eulerTerms = 16

	// Agreement is the relative difference within which two estimates count as the same.
	Agreement = 1e-10
	// InversionSystems is about how many complex systems one inversion solves.
	InversionSystems = 150
)

// ErrNotSmooth is for values that an inversion cannot find.
var ErrNotSmooth = failure.NoConvergence("the values do not change smoothly enough with the horizon to be found from their generating function")

var (
	errCutTooLow     = failure.NoConvergence("the values from their generating function did not settle as the lattice was extended")
	errNearlyCertain = failure.NoConvergence("the dividends are too nearly certain for their standard deviation to be found from a generating function")
)

// Structure returns a margin for the cut that lies beyond every wait and every sudden change in
// the claims' distribution, and the periods that the surplus takes to pass them.
func (s Solver) Structure(of *problem.Problem, f *measure.Functionals) (margin int, periods float64, err error) {
	const steepest = 60 // a smooth tail falls no faster than level^-steepest
	const negligible, mostLevels = 1e-25, 1 << 22
	sys, err := s.newSystem(f, of)
	if err != nil {
		return 0, 0, err
	}
	if sys.walk.unreachable || sys.walk.drift <= 0 {
		return 0, 0, ErrNotSmooth
	}
	lastJump := 0
	for _, kind := range sys.Arrivals.Kinds {
		highest := min(int(min(2*sys.walk.drift*of.Horizon, mostLevels)), kind.Size.Most)
		pmf := kind.Size.Probs(lattice.Under(highest + 2))
		for k := len(pmf) - 1; k > lastJump; k-- {
			greater := max(pmf[k], pmf[k-1])
			if greater > negligible && math.Abs(pmf[k]-pmf[k-1])*float64(k) > steepest*greater {
				lastJump = k
			}
		}
	}
	waits := len(sys.Arrivals.Phases)
	distance := float64(max(lastJump, sys.walk.from, sys.HighestStart()))
	margin = max(sys.firstMargin(), 2*lastJump, 2*waits*sys.Arrivals.Premiums.Hi)
	return margin, float64(waits) + distance/sys.walk.drift, nil
}

// Check is a shorter horizon at which an inversion is compared with another method.
type Check struct {
	Horizon float64
	Rows    func() []float64 // by that method
}

// Invert finds the rows at a long finite horizon, starting from a cut with some margin. It fails
// if the rows that need an inversion do not pass the check.
func (s Solver) Invert(ctx context.Context, of *problem.Problem, f *measure.Functionals, margin int, check Check) (measure.Outcome, error) {
	o, first, err := s.dividendsAtLimit(ctx, of, f)
	switch {
	case err != nil || first == len(f.Rows):
		return o, err
	case f.Central:
		return o, errNearlyCertain
	}
	invertAt := func(horizon float64) ([]float64, error) {
		sys, err := s.newSystem(f, of)
		if err != nil {
			return nil, err
		}
		inv := inversion{system: sys, horizon: horizon, first: first, known: o.Rows}
		return inv.solve(ctx, margin)
	}
	early, err := invertAt(check.Horizon)
	if err != nil {
		return o, err
	}
	if !Agree(early[first:], check.Rows()[first:], 5*Agreement) {
		return o, ErrNotSmooth
	}
	o.Rows, err = invertAt(of.Horizon)
	return o, err
}

// solve fails if doubling the cut's margin, or shortening the series, changes the rows.
func (inv *inversion) solve(ctx context.Context, margin int) ([]float64, error) {
	if !inv.cyclesDieAway() {
		return nil, ErrNotSmooth
	}
	var rows, shortened []float64
	for agreed := false; !agreed; margin *= 2 {
		if !inv.canRaiseCut(margin) {
			return nil, errCutTooLow
		}
		if err := inv.cutAt(ctx, margin, true); err != nil {
			return nil, err
		}
		sums, last := inv.partialSums(ctx), rows
		rows, shortened = inv.eulerSum(sums[plainTerms:]), inv.eulerSum(sums[plainTerms-2:])
		agreed = !inv.isCut() || Agree(last, rows, Agreement)
	}
	if !Agree(shortened, rows, Agreement) || !inv.aliasingIsSmall(ctx, rows) {
		return nil, ErrNotSmooth
	}
	return measure.RestoreInfinities(rows[:len(inv.Rows)], inv.hasSentinel), nil
}

// Agree reports whether two lists of values are within a relative difference of each other.
func Agree(a, b []float64, relative float64) bool {
	return slices.EqualFunc(a, b, func(x, y float64) bool { return x == y || math.Abs(x-y) <= relative*min(math.Abs(x), math.Abs(y)) })
}

// dividendsAtLimit returns an outcome whose first n rows are known: the moments over all paths,
// if discounting leaves nothing of the dividends after the horizon.
func (s Solver) dividendsAtLimit(ctx context.Context, of *problem.Problem, f *measure.Functionals) (o measure.Outcome, n int, err error) {
	o = measure.Outcome{Rows: make([]float64, len(f.Rows)), RelativeError: 2e-12}
	if discountsAway(of.Discount, of.Horizon) || of.Form == problem.None {
		for n < len(f.Rows) && f.Rows[n].IsOverAllPaths() {
			n++
		}
	}
	if n == 0 {
		return o, 0, nil
	}
	moments := &measure.Functionals{Rows: f.Rows[:n], Moments: f.Moments[:1], Central: f.Central, Accuracy: f.Accuracy}
	err = s.Solve(ctx, []*problem.Problem{of}, moments, func(_ int, found measure.Outcome) {
		copy(o.Rows, found.Rows)
		o.RelativeError = found.RelativeError
	})
	return o, n, err
}

func discountsAway(discount, horizon float64) bool { return math.Pow(discount, horizon) < 1e-30 }

// CycleShows reports whether some rows rise by steps with the horizon, as a counter goes round. An inversion would miss that.
func CycleShows(o *rule.Outline, rows []measure.Row, horizon float64) bool {
	cycle := cycleOf(o.Rule)
	pays := slices.ContainsFunc(cycle, func(counter int) bool { return o.Rule.Top(counter).NoClaim.Payout != nil })
	hasMoments := slices.ContainsFunc(rows, func(row measure.Row) bool { return row.Order > 0 })
	return len(cycle) > 1 && pays && hasMoments && !discountsAway(o.Discount, horizon)
}

// inversion is for the rows from first on. The values of the others are in known.
type inversion struct {
	*system
	horizon float64
	first   int
	known   []float64
}

// cyclesDieAway reports whether the counter's cycle does not show in the rows, and the phases
// are stationary long before the horizon.
func (inv *inversion) cyclesDieAway() bool {
	if CycleShows(inv.Outline, inv.Rows[inv.first:], inv.horizon) {
		return false
	}
	probs := inv.Arrivals.Distribution(inv.Entries[0].Phases)
	for range int(inv.horizon) / 2 {
		next := inv.Arrivals.Advance(probs)
		if floats.Distance(probs, next, 1) < 1e-13 {
			return true
		}
		probs = next
	}
	return false
}

// damping returns A = -2 l m log r. Aliasing adds exp(-A) of a row at five times the horizon,
// by when a moment of order k has grown up to 5^k times. Rounding errors grow by exp(A/4).
func (inv *inversion) damping() float64 {
	order := 1
	for _, row := range inv.Rows[inv.first:] {
		order = max(order, row.Order)
	}
	return 29 + math.Log(5)*float64(order)
}

// aliasingIsSmall uses that the generating function at the force 1/(5 m) is at least 1/e of a
// rising row at the horizon 5 m.
func (inv *inversion) aliasingIsSmall(ctx context.Context, rows []float64) bool {
	for r, later := range inv.generatingFunctions(ctx, complex(0.2/inv.horizon, 0), inv.first, len(inv.Rows)) {
		if real(later)*math.Exp(1-inv.damping()) > Agreement*rows[r] {
			return false
		}
	}
	return true
}

// partialSums returns those of the alternating series, each with all the rows.
func (inv *inversion) partialSums(ctx context.Context) [][]float64 {
	sums := make([][]float64, plainTerms+eulerTerms+1)
	running := make([]float64, len(inv.Rows))
	damping := inv.damping()
	size := math.Exp(damping/(2.0*interleave)) / (interleave * inv.horizon)
	gauge := meter.GaugeOf(ctx)
	defer gauge.End()
	for k := 0; k <= interleave*len(sums); k++ {
		gauge.Step(k, interleave*len(sums)+1)
		angle := math.Pi * float64(k) / interleave
		force := complex(damping/(2*interleave*inv.horizon), -angle/inv.horizon)
		weight := scale(cmplx.Rect(1, -angle)/-precise.Expm1(-force), size)
		if k == 0 {
			weight /= 2
		}
		for r, x := range inv.generatingFunctions(ctx, force, inv.first, len(inv.Rows)) {
			running[r] += real(weight * x)
		}
		if k > 0 && k%interleave == 0 {
			sums[k/interleave-1] = slices.Clone(running)
		}
	}
	return sums
}

// eulerSum returns the rows, from the binomial average of the first partial sums. A variance
// that is to be read from them follows, as it must be accurate too.
func (inv *inversion) eulerSum(sums [][]float64) []float64 {
	rows := slices.Clone(inv.known)
	for j, sum := range sums[:eulerTerms+1] {
		floats.AddScaled(rows, lattice.Binomials[eulerTerms][j]/(1<<eulerTerms), sum)
	}
	if len(inv.SDs) > 0 && inv.first == 0 {
		rows = append(rows, rows[1]-rows[0]*rows[0])
	}
	return rows
}
