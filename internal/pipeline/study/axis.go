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
		axis := grid.Axis{Key: s.key, Table: name}
		var ok bool
		if r, isTable := s.value.(map[string]any); isTable {
			var span grid.Span
			span, ok = l.readSpan(s.where(), r)
			ok = ok && l.problems.Add(s.where(), axis.SetRange(span))
			l.warnOfMissedEnd(s.where(), &axis.Series, span.To)
		} else {
			axis.Series, ok = l.readSeries(s.where(), s.value)
		}
		if !ok {
			l.broken[root(s.key.Name)] = true
			continue
		}
		axes = append(axes, axis)
	}
	return axes
}

// withSteps gives the step of the lattice to each range of money that states no step. Without a lattice, such a
// range takes every real number.
func (l *loader) withSteps(given []grid.Axis) (axes []grid.Axis) {
	for _, a := range given {
		if ends := a.AwaitsUnit; ends != nil {
			where := notation.Join(a.Table, a.Key.Name)
			series, err := grid.NewRange(grid.Span{From: ends.From, To: ends.To, Step: l.unit()})
			if !l.problems.Add(where, err) {
				l.broken[root(a.Key.Name)] = true
				continue
			}
			l.warnOfMissedEnd(where, &series, ends.To)
			a.Series, a.AwaitsUnit = series, nil
		}
		axes = append(axes, a)
	}
	return axes
}

// unit returns the lattice step of the first scenario, or 0 if it has no lattice.
func (l *loader) unit() float64 {
	s, _ := l.Grid.Cursor().At(make([]int, 1+len(l.Grid.Axes))) // the probes will report any fault
	if s.Time == model.Continuous {
		return 0
	}
	return s.WithDefaults().Unit
}

// readSeries reads a value, a list or a range. A range that states neither step nor count is Real.
func (l *loader) readSeries(where string, v any) (grid.Series, bool) {
	table, isTable := v.(map[string]any)
	if !isTable {
		list := notation.OneOrMore(v)
		if len(list) == 0 {
			l.problems.Addf(where, "is an empty list; give it one value or more")
		}
		return grid.NewList(list), len(list) > 0
	}
	span, ok := l.readSpan(where, table)
	if !ok {
		return grid.Series{}, false
	}
	series, err := grid.NewRange(span)
	l.warnOfMissedEnd(where, &series, span.To)
	return series, l.problems.Add(where, err)
}

// readSpan reads the table of a range.
func (l *loader) readSpan(where string, table map[string]any) (span grid.Span, ok bool) {
	before := len(l.problems)
	e := l.entries(where, table, rangeKeys...)
	end := func(key string) float64 {
		x, err := input.Finite.Read(table[key])
		l.problems.Add(notation.Join(where, key), err)
		return x
	}
	span.From, span.To = end("from"), end("to")
	if table["step"] != nil && table["count"] != nil {
		l.problems.Addf(where, "has both step and count; give only one")
	}
	span.Step, span.Count = e.number("step", input.Positive, 0), e.number("count", input.Counts(1, grid.MaxScenarios), 0)
	return span, len(l.problems) == before
}

func (l *loader) warnOfMissedEnd(where string, series *grid.Series, to float64) {
	if !series.IsRange() || series.Len() == 0 {
		return
	}
	if last := series.At(series.Len() - 1).(float64); to-last > 1e-6*series.Step() {
		l.warnings.Addf(where, "ends at %s, because its steps do not land on %s", notation.Format(last), notation.Format(to))
	}
}
