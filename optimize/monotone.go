package optimize

// A coupling argument shows when ruin cannot rise with the starting surplus or with a barrier. Let two insurers
// meet the same claims, and let each pay only the excess over its barrier. If the first insurer's surplus and
// barrier are both at least the second's, then the first never has less surplus, and is never ruined earlier.
//
// In continuous time the two surpluses cannot cross without meeting, so the argument also holds for a threshold.
// In discrete time they can cross under a threshold, and ruin can then rise with either key. The argument also
// fails for a portfolio, whose claims depend on the surplus.

import (
	"github.com/finetti/finetti/internal/base/strategies"
	"github.com/finetti/finetti/model"
)

// ruinNeverRises reports whether it is a theorem that ruin does not rise with a key.
func ruinNeverRises(key string, s *model.Scenario) bool {
	isLevel := key == "surplus" || key == "threshold" || key == "cap"
	return isLevel && s.Portfolio == model.Portfolio{} && (s.Time == model.Continuous || strategies.Of(s.Strategy).Supports(strategies.MonotoneRuin))
}

// firstNotRuledOut returns the first position from first to last on p's line that may be feasible. Where ruin
// never rises along the line, a trial with too much ruin rules out every lower position.
func (g *goal) firstNotRuledOut(p point, dim, first, last int) int {
	axis := &g.spec.Over[dim]
	if s, err := g.scenario(p); err != nil || !axis.IsRange() || !ruinNeverRises(axis.Key.Name, &s) {
		return first
	}
	for i := last; i >= first; i-- {
		t := g.known[p.with(dim, i)]
		if t != nil && t.done && t.result.Err == nil && t.ruin*(1-errorMargin*t.result.RelativeError) > g.maxRuin {
			return i + 1
		}
	}
	return first
}
