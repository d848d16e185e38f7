package study

import (
	"fmt"
	"slices"
	"strings"

	"github.com/finetti/finetti/internal/base/input"
	"github.com/finetti/finetti/internal/base/notation"
	"github.com/finetti/finetti/internal/pipeline/study/grid"
	"github.com/finetti/finetti/model"
)

// check looks for the faults that no single entry shows.
func (l *loader) check() {
	space := l.Space()
	l.checkSize()
	l.checkOverlaps(space.Axes)
	l.checkKeys(space)
	l.probe(space)
	settings := l.allSettings(axisSettings(space.Axes))
	l.checkLoading(settings)
	for _, s := range settings {
		if s.key.Name == "tolerance" && !l.AutoUnit && !l.broken["unit"] {
			l.warnings.Addf(s.where(), `has no effect without unit = "auto"`)
		}
	}
}

// Space returns the grid crossed with the keys that a search moves.
func (s *Study) Space() *grid.Grid {
	if s.Search == nil {
		return &s.Grid
	}
	return s.Grid.With(s.Search.Over)
}

func (l *loader) checkSize() {
	whole := l.Grid
	if l.scenarioFile != nil {
		whole.File = l.scenarioFile
	}
	if n := whole.Count(); n > grid.MaxScenarios {
		l.problems.Addf("sweep", "%s make %s scenarios, past the limit of 10^9; use larger steps or fewer keys",
			strings.Join(grid.Names(l.Grid.Axes), " × "), notation.Format(n))
	}
}

// checkOverlaps refuses a case's value that an axis would always overwrite.
func (l *loader) checkOverlaps(axes []grid.Axis) {
	for _, c := range l.cases {
		for _, s := range c.settings {
			for _, a := range axes {
				if notation.Within(s.key.Name, a.Key.Name) {
					l.problems.Addf(s.where(), "would be overwritten by %s.%s; remove one of them", a.Table, a.Key.Name)
				}
			}
		}
	}
}

// axisSettings describes axes as settings, without values.
func axisSettings(axes []grid.Axis) []setting {
	settings := make([]setting, len(axes))
	for i, a := range axes {
		settings[i] = setting{key: a.Key, table: a.Table}
	}
	return settings
}

func gives(settings []setting, name string) bool {
	return slices.ContainsFunc(settings, func(s setting) bool { return root(s.key.Name) == name })
}

// checkKeys finds the keys that a strategy needs and the study lacks, and the keys that no strategy of the study
// uses.
func (l *loader) checkKeys(space *grid.Grid) {
	varied := axisSettings(space.Axes)
	keys := model.Keys()
	used := map[string]bool{} // by each setting's full path
	hasStrategy := false
	l.checkExclusive(l.model)
	for i, c := range l.cases {
		given := slices.Concat(l.model, c.settings, varied)
		hasStrategy = hasStrategy || gives(given, "strategy")
		strategies := l.strategies(space, i)
		for _, s := range given {
			used[s.where()] = used[s.where()] || slices.ContainsFunc(strategies, s.key.UsedBy)
		}
		if l.scenarioFile == nil { // different rows of a scenario file may give different rivals
			l.checkExclusive(slices.Concat(c.settings, varied))
		}
		for _, k := range keys {
			if k.Required && !l.broken[k.Name] && !gives(given, k.Name) && !slices.ContainsFunc(given, func(s setting) bool { return s.exclusiveWith(&k) }) &&
				slices.ContainsFunc(strategies, k.UsedBy) {
				l.missing(k, c)
			}
		}
	}
	if l.broken["strategy"] {
		return
	}
	_, isOverridden := l.overriddenStrategy()
	for _, s := range l.allSettings(varied) {
		switch {
		case used[s.where()]:
		case !hasStrategy || s.table == "sweep" || s.table == searchTable:
			l.refuseUnused(s, hasStrategy)
		case s.table == "model" && isOverridden: // the strategy that --set replaced may well use the key
		default:
			l.warnings.Addf(s.where(), unusedByStrategy, input.Or(s.key.Strategies))
		}
	}
}

const unusedByStrategy = "is not used by this study's strategy; it is for %s"

// refuseUnused reports a key that no strategy of the study uses. A search over such a key would prove its first value best.
func (l *loader) refuseUnused(s setting, hasStrategy bool) {
	if hasStrategy {
		l.problems.Addf(s.where(), unusedByStrategy+", so remove it or change strategy", input.Or(s.key.Strategies))
	} else {
		l.problems.Addf(s.where(), "%s", s.key.NeedsStrategy())
	}
}

// checkExclusive refuses keys that stand in place of each other. No setting in the list may override another.
func (l *loader) checkExclusive(settings []setting) {
	for i, s := range settings {
		if j := slices.IndexFunc(settings[:i], func(earlier setting) bool { return earlier.exclusiveWith(&s.key) }); j >= 0 {
			l.problems.Addf(s.where(), "stands in place of %s; give only one of them", root(settings[j].key.Name))
			l.broken[root(s.key.Name)], l.broken[root(settings[j].key.Name)] = true, true
		}
	}
}

func (l *loader) allSettings(varied []setting) []setting {
	all := slices.Clone(l.model)
	for _, c := range l.cases {
		all = append(all, c.settings...)
	}
	return append(all, varied...)
}

func (l *loader) missing(k model.Key, c caseSettings) {
	l.broken[k.Name] = true
	text := "is missing"
	if slices.ContainsFunc(l.cases, func(c caseSettings) bool { return gives(c.settings, k.Name) }) {
		text += " from the case " + notation.Format(c.name)
	}
	text = fmt.Sprintf("%s; it needs %s. %s", text, k.Needs, k.Meaning)
	if len(k.Rivals) > 0 {
		text += " Or give " + input.Or(k.Rivals) + "."
	}
	l.problems.Addf("model."+k.Name, "%s", text)
}

// strategies returns the strategies that the scenarios of a case follow.
func (l *loader) strategies(space *grid.Grid, caseIndex int) []model.Strategy {
	cursor := space.Cursor()
	at := make([]int, 1+len(space.Axes))
	at[0] = caseIndex
	axis := 1 + slices.Index(grid.Names(space.Axes), "strategy") // 0 if the strategy is not swept
	n := 1
	if axis > 0 && !space.Axes[axis-1].IsRange() {
		n = space.Axes[axis-1].Len()
	}
	var found []model.Strategy
	for i := range n {
		at[axis] += min(i, 1)
		s, err := cursor.At(at)
		if slices.ContainsFunc(problemsOf(err), func(p input.Problem) bool { return p.Key == "strategy" }) {
			l.broken["strategy"] = true // the probes will report the fault
		}
		found = appendNew(found, s.WithDefaults().Strategy)
	}
	return found
}
