package study

import (
	"slices"
	"strings"
	"unicode"

	"github.com/finetti/finetti/internal/pipeline/study/grid"
	"github.com/finetti/finetti/model"
)

// chooseUnit gives the same unit to all the scenarios that state no unit: see [model.NeedsAutoUnit]. If it chooses
// "auto", the study becomes the same as a study that states unit = "auto". Every amount that the command uses
// counts in the choice, including the ranges in the [optimize] table of a search and the keep of a policy.
func (l *loader) chooseUnit(search SearchRequest, keep float64) {
	if gives(l.model, "unit") {
		return
	}
	if l.Command != Optimize && l.Command != Verify {
		search = SearchRequest{}
	}
	searched := search.Over
	space := l.Grid.With(nil)
	space.Axes = append(unpinned(space.Axes, grid.Names(searched)), searched...)
	if l.scenarioFile != nil && !l.unreadScenarios {
		space.File = l.scenarioFile
	}
	isAuto := l.Command != Distribution && measuresNeedPlan(l.Measures, search) || model.NeedsAutoUnit(func(yield func(model.Scenario) bool) {
		for s := range representatives(space, "time", "strategy") {
			if l.Command == Policy {
				s.Strategy, s.Threshold, s.Cap = model.Barrier, keep, 0
			}
			if !yield(s) {
				return
			}
		}
	})
	if isAuto {
		l.model = append(l.model, setting{keyNamed("unit"), "auto", "model"})
	}
	variesTime := gives(l.cases[0].settings, "time") && l.scenarioFile != nil || slices.Contains(grid.Names(space.Axes), "time")
	for i := range l.Grid.Cases {
		switch s := &l.Grid.Cases[i]; {
		case s.Unit != 0 || s.AutoUnit:
		case s.Time == model.Continuous && !variesTime: // continuous time needs no unit, and a unit would change the scenario's shard
		case isAuto:
			s.AutoUnit = true
		default:
			s.Unit = 1
		}
	}
}

// measuresNeedPlan reports whether the output, the objective or a constraint has a measure that only the engine for
// business plans computes. The search's quantities have not been read yet, so this looks for their names.
func measuresNeedPlan(measures []model.Measure, search SearchRequest) bool {
	quantities := strings.Join(append([]string{search.Maximize, search.Minimize}, search.SubjectTo...), " ")
	for _, word := range strings.FieldsFunc(quantities, func(r rune) bool { return r != '_' && !unicode.IsLetter(r) }) {
		if m, err := model.ParseMeasure(word); err == nil && model.NeedsPlan(m) {
			return true
		}
	}
	return model.NeedsPlan(measures...)
}

// paysClaimsFirstByDefault reports whether claim_first matters to a scenario, and is 1 because it is not given.
// The results then have a column for the key, so that they show which model was solved.
func paysClaimsFirstByDefault(s *model.Scenario) bool {
	return s.Strategy == model.Counter && s.CountedLines() != nil && s.ClaimFirst == 0 && !s.DividendFirst
}

// keyNamed returns a key that is known to exist.
func keyNamed(name string) model.Key {
	key, _ := model.LookupKey(name)
	return key
}
