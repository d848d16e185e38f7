package study

import (
	"slices"

	"github.com/finetti/finetti/internal/base/input"
	"github.com/finetti/finetti/internal/base/notation"
	"github.com/finetti/finetti/internal/pipeline/study/grid"
	"github.com/finetti/finetti/model"
)

var rangeKeys = []string{"from", "to", "step", "count"}

func isRange(table map[string]any) bool {
	return slices.ContainsFunc(rangeKeys, func(key string) bool { return table[key] != nil })
}

// readAxes reads [sweep] or [optimize.over].
func (l *loader) readAxes(name string, table map[string]any) []grid.Axis {
	var axes []grid.Axis
	for _, s := range l.flatten(name, table, isRange) {
		step := 1.0
		switch {
		case name == "sweep" || s.key.Whole:
		case s.key.Money:
			step = l.unit()
		default:
			step = 0
		}
		series, ok := l.readSeries(s.where(), s.value, step)
		if !ok {
			l.broken[root(s.key.Name)] = true
			continue
		}
		axes = append(axes, grid.Axis{Key: s.key, Series: series, Table: name})
	}
	return axes
}

// unit returns the lattice step of the first scenario, or 0 if it has no lattice.
func (l *loader) unit() float64 {
	s, _ := l.Grid.Cursor().At(make([]int, 1+len(l.Grid.Axes))) // the probes report its faults
	if s.Time == model.Continuous {
		return 0
	}
	return s.WithDefaults().Unit
}

// readSeries reads a value, list or range. A range that states neither step nor
// count has the given step, and is Real if that is 0.
func (l *loader) readSeries(where string, v any, step float64) (grid.Series, bool) {
	table, isTable := v.(map[string]any)
	if !isTable {
		list := oneOrMore(v)
		if len(list) == 0 {
			l.problems.Addf(where, "is an empty list; give it one value or more")
		}
		return grid.NewList(list), len(list) > 0
	}
	before := len(l.problems)
	l.problems.AddUnknown(where, table, rangeKeys...)
	number := func(key string, b input.Bounds) float64 {
		x, err := b.Read(table[key])
		l.problems.Add(notation.Join(where, key), err)
		return x
	}
	from, to := number("from", input.Finite), number("to", input.Finite)
	var count float64
	switch {
	case table["step"] != nil && table["count"] != nil:
		l.problems.Addf(where, "has both step and count; give only one")
	case table["step"] != nil:
		step = number("step", input.Positive)
	case table["count"] != nil:
		count = number("count", input.Counts(1, grid.MaxScenarios))
	}
	if len(l.problems) > before {
		return grid.Series{}, false
	}
	series, err := grid.NewRange(from, to, step, count)
	if err != nil {
		l.problems.Add(where, err)
		return grid.Series{}, false
	}
	if last := series.At(series.Len() - 1).(float64); to-last > 1e-6*series.Step() {
		l.warnings.Addf(where, "ends at %s, because its steps do not land on %s", notation.Format(last), notation.Format(to))
	}
	return series, true
}
