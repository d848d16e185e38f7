package study

import (
	"slices"

	"github.com/finetti/finetti/internal/pipeline/frontier"
	"github.com/finetti/finetti/internal/pipeline/study/grid"
	"github.com/finetti/finetti/model"
)

// WantsBound reports whether the search should compute the dividends_bound of an insurer.
func (s *Search) WantsBound(insurer model.Scenario) bool {
	rules := frontier.Rules{Objective: s.Objective.Name, Minimize: s.Minimize, Strategies: StrategiesTried(insurer, s.Over)}
	for _, axis := range s.Over {
		rules.Varied = append(rules.Varied, axis.Key)
	}
	return s.Bound != BoundNever && frontier.BoundApplies(rules, &insurer)
}

// StrategiesTried returns the strategies that a search from a scenario may try.
func StrategiesTried(s model.Scenario, over []grid.Axis) (found []model.Strategy) {
	at := slices.Index(grid.Names(over), "strategy")
	if at < 0 {
		return []model.Strategy{s.WithDefaults().Strategy}
	}
	axis := &over[at]
	for i := range axis.Len() {
		if err := axis.Key.Set(&s, axis.At(i)); err == nil {
			found = append(found, s.WithDefaults().Strategy)
		}
	}
	return found
}
