package optimize

import (
	"slices"
	"strings"

	"github.com/finetti/finetti/internal/base/input"
	"github.com/finetti/finetti/internal/base/notation"
	"github.com/finetti/finetti/internal/pipeline/study"
	"github.com/finetti/finetti/internal/pipeline/study/grid"
	"github.com/finetti/finetti/model"
)

// checkKeys refuses keys that can have no effect, as loading a study does: a search
// over one would prove its first value best.
func checkKeys(s model.Scenario, over []grid.Axis) error {
	var problems input.Problems
	strategies := study.StrategiesTried(s, over)
	hasStrategy := s.Strategy != "" || slices.ContainsFunc(over, isStrategyAxis)
	refuseUnused := func(table string, k *model.Key) {
		where := notation.Join(table, k.Name)
		switch {
		case slices.ContainsFunc(strategies, k.UsedBy):
		case hasStrategy:
			problems.Addf(where, "is not used by this search's strategy; it is for %s, so remove it or change strategy", input.Or(k.Strategies))
		default:
			problems.Addf(where, "has no effect without a strategy; set strategy to %s", input.Or(k.Strategies))
		}
	}
	// A strategy that is named may ignore fields of the scenario, as in a study.
	for _, k := range model.Keys() {
		if !hasStrategy && k.Value(&s) != k.Value(&model.Scenario{}) {
			refuseUnused("model", &k)
		}
	}
	for i, axis := range over {
		refuseUnused("optimize.over", &axis.Key)
		for _, earlier := range over[:i] {
			whole, _, _ := strings.Cut(earlier.Key.Name, ".")
			if slices.Contains(axis.Key.Rivals, whole) {
				problems.Addf("optimize.over."+axis.Key.Name, "stands in place of %s; give only one of them", whole)
			}
		}
	}
	return problems.Err()
}

func isStrategyAxis(a grid.Axis) bool { return a.Key.Name == "strategy" }
