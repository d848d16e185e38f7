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
	"github.com/finetti/finetti/model/internal/numeric"
	"github.com/finetti/finetti/model/internal/problem"
)

// This file finds a row's value V(m) at a long horizon m from its generating function G(z) = Σ V(n) z^n. The
// lattice-Poisson formula applies the trapezoidal rule to Cauchy's integral on a circle of radius r:
//
//	V(m) ≈ 1 / (2 l m r^m) Σ_k G(r exp(iπ k / (l m))) exp(-iπ k / l).
//
// Taken in groups of l terms the series alternates, and Euler summation finds its sum from the first few groups.
// That summation would smooth over a cycle in V without any sign of error. So the result is an estimate, which the
// caller must check by another method.
//
// Abate, J. and Whitt, W. (1992). The Fourier-series method for inverting transforms of probability distributions.
// Queueing Systems 10, 5-88.

const (
	// interleave is l. A larger value reduces the rounding error, and needs more terms in proportion.
	interleave = 2
	// Euler summation takes plainTerms groups as they are, and averages over the next eulerTerms. They must
	// be enough for the sum to settle within Agreement, which [inversion.solve] checks by dropping checkTerms groups.
	plainTerms = 18
	eulerTerms = 16
	checkTerms = 2

	// Agreement is the relative difference within which two estimates count as the same. It is a tenth of the full accuracy.
	Agreement = 1e-10
	// checkAgreement is the same for an inversion and a backward pass, each of which has an error of its own.
	checkAgreement = 5 * Agreement
	// InversionSystems is about how many complex systems one inversion solves, under its two cuts.
	InversionSystems = 150
)

// ErrNotSmooth means that the values change too abruptly with the horizon for an inversion to find them.
var ErrNotSmooth = failure.NoConvergence("the values do not change smoothly enough with the horizon to be found from their generating function")

var (
	errCutTooLow     = failure.NoConvergence("the values from their generating function did not settle as the lattice was extended")
	errNearlyCertain = failure.NoConvergence("the dividends are too nearly certain for their standard deviation to be found from a generating function")
)

// Structure finds how far the model's irregular features extend: its thresholds, its waits, and any jump in the
// claims' distribution. It returns a margin that puts the cut beyond all of them, and the number of periods that
// the surplus takes to pass them. Only at later horizons can the values be expected to change smoothly.
func (s Solver) Structure(of *problem.Problem, f *measure.Functionals) (margin int, periods float64, err error) {
	const (
		steepest   = 60      // A probability that changes faster than level^-steepest counts as a jump.
		negligible = 1e-25   // A jump between smaller probabilities is ignored.
		mostLevels = 1 << 22 // This limits the table of claims that is searched.
	)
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
	Rows    func() []float64 // computes the rows at that horizon by the other method
}

// Invert finds the rows at a long finite horizon, starting from a cut with some margin. It first inverts at the
// horizon of the check, and fails unless the two methods agree there.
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
	if !Agree(early[first:], check.Rows()[first:], checkAgreement) {
		return o, ErrNotSmooth
	}
	o.Rows, err = invertAt(of.Horizon)
	return o, err
}

// solve inverts under higher and higher cuts, until doubling the margin no longer changes the rows. It fails if
// shortening the series changes them, or if the aliasing error could matter.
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
		rows, shortened = inv.eulerSum(sums[plainTerms:]), inv.eulerSum(sums[plainTerms-checkTerms:])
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

// dividendsAtLimit finds the rows that need no inversion. If discounting leaves nothing of the dividends after the
// horizon, their moments over all paths equal the moments at an infinite horizon. Those moments are the first n
// rows of the outcome.
func (s Solver) dividendsAtLimit(ctx context.Context, of *problem.Problem, f *measure.Functionals) (o measure.Outcome, n int, err error) {
	const inversionError = 2e-12 // This is the relative error that an inverted moment is assumed to have.
	o = measure.Outcome{Rows: make([]float64, len(f.Rows)), RelativeError: inversionError}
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

// discountsAway reports whether the dividends after a horizon are worth too little to affect any value.
func discountsAway(discount, horizon float64) bool {
	const negligible = 1e-30 // This is far under the accuracy, even beside dividends that begin late.
	return math.Pow(discount, horizon) < negligible
}

// CycleShows reports whether some rows rise in steps with the horizon, because the counter pays only once in each
// cycle. An inversion would smooth those steps away.
func CycleShows(o *rule.Outline, rows []measure.Row, horizon float64) bool {
	cycle := cycleOf(o.Rule)
	pays := slices.ContainsFunc(cycle, func(counter int) bool { return o.Rule.Top(counter).NoClaim.Payout != nil })
	hasMoments := slices.ContainsFunc(rows, func(row measure.Row) bool { return row.Order > 0 })
	return len(cycle) > 1 && pays && hasMoments && !discountsAway(o.Discount, horizon)
}

// inversion finds the rows from the index first on, at one horizon. The values of the earlier rows are in known.
type inversion struct {
	*system
	horizon float64
	first   int
	known   []float64
}

// cyclesDieAway reports whether the rows are free of cycles by the horizon. The counter's cycle must not show in
// them, and the phases must reach their stationary distribution within half the horizon.
func (inv *inversion) cyclesDieAway() bool {
	if CycleShows(inv.Outline, inv.Rows[inv.first:], inv.horizon) {
		return false
	}
	probs := inv.Arrivals.Distribution(inv.Entries[0].Phases)
	for range int(inv.horizon) / 2 {
		next := inv.Arrivals.Advance(probs)
		if floats.Distance(probs, next, 1) < roundingError {
			return true
		}
		probs = next
	}
	return false
}

// damping returns A = -2 l m log r, which sets the radius r of the circle.
//
// Aliasing adds exp(-A) times the row's value at the horizon (2 l + 1) m, by when a moment of order k may have
// grown by the factor (2 l + 1)^k. Rounding errors are magnified by exp(A / (2 l)). So A is just large enough to
// make the aliasing negligible for the highest moment.
func (inv *inversion) damping() float64 {
	order := 1
	for _, row := range inv.Rows[inv.first:] {
		order = max(order, row.Order)
	}
	const leastDamping = 29 // exp(-29) is 2.5e-13, which is well within Agreement.
	return leastDamping + math.Log(aliasedHorizon)*float64(order)
}

// aliasedHorizon is the multiple of the horizon whose value is the first to be aliased.
const aliasedHorizon = 2*interleave + 1

// aliasingIsSmall reports whether the aliasing error of each row is within Agreement. It bounds a rising row's
// value at the aliased horizon M by e times its generating function at the force 1/M.
func (inv *inversion) aliasingIsSmall(ctx context.Context, rows []float64) bool {
	for r, later := range inv.generatingFunctions(ctx, complex(1.0/aliasedHorizon/inv.horizon, 0), inv.first, len(inv.Rows)) {
		if real(later)*math.Exp(1-inv.damping()) > Agreement*rows[r] {
			return false
		}
	}
	return true
}

// partialSums returns the partial sums of the alternating series, after each group of terms. Each partial sum has
// a value for every row.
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
		weight := scale(cmplx.Rect(1, -angle)/-numeric.Expm1(-force), size)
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

// eulerSum returns the rows as the binomial average of the first eulerTerms + 1 of the given partial sums. If a
// standard deviation will be read from the rows, it appends the variance, so that the checks on accuracy cover
// that too.
func (inv *inversion) eulerSum(sums [][]float64) []float64 {
	rows := slices.Clone(inv.known)
	for j, sum := range sums[:eulerTerms+1] {
		floats.AddScaled(rows, numeric.Binomials[eulerTerms][j]/(1<<eulerTerms), sum)
	}
	if len(inv.SDs) > 0 && inv.first == 0 {
		rows = append(rows, rows[1]-rows[0]*rows[0])
	}
	return rows
}
