package infinite

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/discrete/internal/rule"
	"github.com/finetti/finetti/model/internal/problem"
)

// upperRandomWalk describes the surplus far above every threshold. There the counter goes round a single cycle,
// and the surplus is a random walk whose steps depend on the phase of the arrivals. Such a walk is a Markov
// additive process (Asmussen and Albrecher 2010).
type upperRandomWalk struct {
	arrivals    *rule.Arrivals
	stationary  []float64 // the long-run share of each phase under Markovian arrivals, and otherwise nil
	unreachable bool      // whether the rule bounds the surplus, so that the walk never runs
	from        int       // the lowest level from which the surplus moves as the walk does

	cycle          []int            // the counter's values, in the order in which it takes them
	dividends      []*lattice.Table // the dividend at each of those values, or nil where none is paid
	mostPaid       int              // the largest of those dividends
	pays           bool             // whether the walk pays any dividend
	paysAtStart    bool             // whether it pays at the start of a period, and not at the end
	paysAfterClaim bool             // whether it can pay after a claim, which may then cut the dividend short
	// drift is the mean gain in a period. The net profit condition holds if it is above 0.
	drift float64

	recurrentPhase int                              // a phase to which the arrivals keep returning
	measures       map[complex128]*invariantMeasure // the measures found so far, by force of interest
}

// largestDividend is the most steps that a dividend may take, with any probability that matters, at an infinite
// horizon. The cut must lie several such dividends above the thresholds, and under maxLevels.
const largestDividend = 100_000

var errTwoCycles = errors.New("moves.above_above has more than one cycle, which is not supported at an infinite or very long horizon")

// newUpperRandomWalk returns the walk of a problem, or the reason why an infinite horizon does not support it.
func newUpperRandomWalk(tables lattice.Tables, o *rule.Outline, of *problem.Problem) (*upperRandomWalk, error) {
	w := &upperRandomWalk{arrivals: o.Arrivals, cycle: cycleOf(o.Rule), unreachable: of.HasCap(), measures: map[complex128]*invariantMeasure{}}
	if !of.HasCap() && !allLeadTo(o.Rule, w.cycle) {
		return nil, errTwoCycles
	}
	if o.Arrivals.Regenerative > 1 {
		var err error
		w.stationary, err = of.Arrivals.Stationary()
		if err != nil {
			return nil, err
		}
		w.recurrentPhase = slices.Index(w.stationary, slices.Max(w.stationary))
	}
	for counter := range o.Rule {
		w.from = max(w.from, o.Rule.Top(counter).Starts.Lo)
	}
	for _, counter := range w.cycle {
		w.addDividend(tables, o.Rule.Top(counter), o.Unit)
	}
	if w.unreachable {
		return w, nil
	}
	for _, dividend := range w.dividends {
		if dividend != nil {
			w.mostPaid = max(w.mostPaid, dividend.PracticalMost(largestDividend))
		}
	}
	if w.mostPaid == lattice.Unbounded {
		return nil, fmt.Errorf("dividend can be over %d steps, which is too much for an infinite or very long horizon; give it a limit", largestDividend)
	}
	w.from += w.mostPaid + 1
	w.drift = w.meanGain()
	return w, nil
}

// cycleOf returns the cycle that the counter enters from its first value, if the surplus stays above the
// threshold.
func cycleOf(r rule.Rule) (cycle []int) {
	counter := 0
	for range r {
		counter = r.Top(counter).NoClaim.Above
	}
	for !slices.Contains(cycle, counter) {
		cycle = append(cycle, counter)
		counter = r.Top(counter).NoClaim.Above
	}
	return cycle
}

// allLeadTo reports whether every value of the counter leads to the given cycle, above the threshold.
func allLeadTo(r rule.Rule, cycle []int) bool {
	leads := make([]bool, len(r))
	for _, counter := range cycle {
		leads[counter] = true
	}
	for start := range r {
		counter := start
		for steps := 0; steps < len(r) && !leads[counter]; steps++ {
			counter = r.Top(counter).NoClaim.Above
		}
		if !leads[counter] {
			return false
		}
		leads[start] = true
	}
	return true
}

// addDividend records what the top band pays at the next counter value of the cycle.
func (w *upperRandomWalk) addDividend(tables lattice.Tables, top *rule.Band, unit float64) {
	var amounts *lattice.Table
	for _, payout := range []*rule.Payout{top.Opening, top.NoClaim.Payout} {
		if payout != nil {
			amounts = payout.Amounts(tables, unit)
			w.pays = true
			w.unreachable = w.unreachable || amounts == nil
		}
	}
	w.dividends = append(w.dividends, amounts)
	w.paysAtStart = top.Opening != nil && top.NoClaim.Payout == nil
	for _, sequence := range top.WithClaim {
		w.paysAfterClaim = w.paysAfterClaim || sequence.After.Payout != nil
	}
}

// meanGain returns the drift: the mean premium less the mean dividend and the mean claims, for one period in the
// long run. A drift that is within rounding error of 0 is returned as exactly 0.
func (w *upperRandomWalk) meanGain() (drift float64) {
	for _, dividend := range w.dividends {
		if dividend != nil {
			drift -= dividend.Mean() / float64(len(w.cycle))
		}
	}
	stationary, _ := w.tryRoot(0, 0)
	for i, phase := range w.arrivals.Phases {
		share, gain := real(stationary.phases[i]), float64(phase.Premium)
		for _, kind := range phase.Kinds {
			if phase.PClaim > 0 && share > 0 { // The mean claim may be infinite, and 0 × Inf is NaN.
				gain -= phase.PClaim * kind.Prob * w.arrivals.Kinds[kind.To].Size.Mean()
			}
		}
		drift += share * gain
	}
	if math.Abs(drift) < roundingError*float64(w.arrivals.Premiums.Hi) {
		return 0
	}
	return drift
}

// claimsLackVariance reports whether the walk keeps meeting claims that have no finite second moment. Under a
// positive drift, ruin can then come so late that its mean time is infinite.
func (w *upperRandomWalk) claimsLackVariance() bool {
	for i, share := range w.invariantMeasure(0).phases {
		phase := &w.arrivals.Phases[i]
		for _, kind := range phase.Kinds {
			if share != 0 && phase.PClaim > 0 && math.IsInf(w.arrivals.Kinds[kind.To].Size.Tail(2, 0), 1) {
				return true
			}
		}
	}
	return false
}
