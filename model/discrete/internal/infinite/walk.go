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

// upperRandomWalk is the process far above every threshold. There the counter goes round one
// cycle, and the surplus is a random walk that the phases drive: a Markov additive process.
type upperRandomWalk struct {
	arrivals    *rule.Arrivals
	stationary  []float64 // the long-run share of each phase of Markovian arrivals; else nil
	unreachable bool      // the rule keeps the surplus from getting there
	from        int       // the level where it begins

	cycle          []int            // of counter values
	dividends      []*lattice.Table // at each; nil where none is paid
	mostPaid       int
	pays           bool
	paysAtStart    bool // of a period, and not at its end
	paysAfterClaim bool // so that a large claim can cut a dividend short
	// drift is the mean gain in a period. The net profit condition is that it is above 0.
	drift float64

	recurrentPhase int
	measures       map[complex128]*invariantMeasure // by force of interest
}

// largestDividend bounds an unbounded distribution of dividends at an infinite horizon.
const largestDividend = 100_000

var errTwoCycles = errors.New("moves.above_above has more than one cycle, which is not supported at an infinite or very long horizon")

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

// cycleOf returns the cycle that the counter's first value leads to, above the threshold.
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

// allLeadTo reports whether every value of the counter leads to a cycle.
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

// addDividend notes what the next band of the cycle pays.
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

// meanGain returns the drift, which is 0 if it is only rounding noise.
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
			if phase.PClaim > 0 && share > 0 { // as the mean may be infinite
				gain -= phase.PClaim * kind.Prob * w.arrivals.Kinds[kind.To].Size.Mean()
			}
		}
		drift += share * gain
	}
	if math.Abs(drift) < 1e-13*float64(w.arrivals.Premiums.Hi) {
		return 0
	}
	return drift
}

// claimsLackVariance reports whether a walk that drifts up meets claims without a second moment.
// Ruin can then come so late that its mean time is infinite.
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
