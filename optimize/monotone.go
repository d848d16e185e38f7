package optimize

// Let two insurers meet the same claims. If one starts with no less surplus than the other, and
// neither pays anything but the excess over a barrier, of which its own is no lower, then it never has less
// surplus, and is never ruined first. In continuous time the two surpluses cannot cross without meeting,
// so the same holds of a threshold. In discrete time they can, and ruin can rise with either key.
// In a portfolio the claims themselves depend on the surplus.

import (
	"github.com/finetti/finetti/internal/base/strategies"
	"github.com/finetti/finetti/model"
)

// ruinNeverRises reports whether it is a theorem that ruin does not rise with a key.
func ruinNeverRises(key string, s *model.Scenario) bool {
	isLevel := key == "surplus" || key == "threshold" || key == "cap"
	return isLevel && s.Portfolio == model.Portfolio{} && (s.Time == model.Continuous || strategies.Of(s.Strategy).Supports(strategies.MonotoneRuin))
}

// firstNotRuledOut returns the first of some positions on p's line that may be feasible. Where
// ruin never rises along the line, a trial that has too much rules out all under it.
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
