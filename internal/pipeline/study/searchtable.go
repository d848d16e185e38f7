package study

import (
	"fmt"
	"strings"

	"github.com/finetti/finetti/internal/base/input"
	"github.com/finetti/finetti/internal/base/notation"
	"github.com/finetti/finetti/internal/pipeline/study/grid"
)

// This file reads the [optimize] table.

// readSearchRequest reads the table, and reports the entries that are not of the right kind.
func (l *loader) readSearchRequest(table map[string]any, pinned []string) SearchRequest {
	e := l.entries("optimize", table, "maximize", "minimize", "max_ruin", "subject_to", "method", "over", "start", "seed", "max_evaluations", "bound")
	r := SearchRequest{
		Maximize: e.text("maximize", needsMeasure), Minimize: e.text("minimize", needsMeasure),
		Method: e.choice("method", Auto, Exhaustive, NelderMead), Bound: BoundIfQuick,
		Seed: e.number("seed", seeds, 0), MaxEvaluations: e.number("max_evaluations", evaluations, 0),
	}
	if v := table["bound"]; v != nil {
		var err error
		r.Bound, err = input.Choice(fmt.Sprint(v), BoundIfQuick, BoundNever, BoundAlways)
		if err != nil {
			l.problems.Add("optimize.bound", input.Needs(`true, false or "always"`, v))
		}
	}
	over, _ := table["over"].(map[string]any)
	if len(over) == 0 && (l.Command == Optimize || table["over"] != nil) {
		l.problems.Add("optimize.over", input.Needs("a table [optimize.over] of the keys to search, such as threshold = { from = 0, to = 200 }", table["over"]))
	}
	r.Over = l.readAxes(searchTable, over)
	for i := range r.Over {
		if covered(r.Over[i].Key.Name, pinned) {
			l.pin(&r.Over[i])
		}
	}
	if v := table["max_ruin"]; v != nil {
		r.MaxRuin = l.readLevels(v)
	}
	if v := table["subject_to"]; v != nil {
		for _, item := range notation.OneOrMore(v) {
			r.SubjectTo = append(r.SubjectTo, fmt.Sprint(item))
		}
	}
	start, isTable := table["start"].(map[string]any)
	if !isTable && table["start"] != nil {
		l.problems.Add("optimize.start", input.Needs("a table, such as { threshold = 60, h = 2 }", table["start"]))
	}
	r.Start = map[string]any{}
	for _, set := range l.readSettings("optimize.start", start) {
		r.Start[set.key.Name] = set.value
	}
	return r
}

// pin reduces an axis to the single value that --set gave to its key.
func (l *loader) pin(a *grid.Axis) {
	for _, set := range l.model {
		if set.table == overrideTable && notation.Within(a.Key.Name, set.key.Name) {
			value := notation.Get(set.value, strings.TrimPrefix(a.Key.Name[len(set.key.Name):], "."))
			*a = grid.Axis{Key: a.Key, Series: grid.NewList([]any{value}), Table: overrideTable}
		}
	}
}

// LevelsOf returns the values of q in a study's text, without checking the rest.
func LevelsOf(text string) []float64 {
	doc, err := parseDocument(text)
	if err != nil || notation.Get(doc.root, levelsKey) == nil {
		return nil
	}
	return new(loader).readLevels(notation.Get(doc.root, levelsKey))
}

// readLevels reads the values of q, which may be a single value, a list or a range.
func (l *loader) readLevels(v any) []float64 {
	series, ok := l.readSeries(levelsKey, v)
	switch {
	case !ok:
		return nil
	case series.Real:
		l.problems.Addf(levelsKey, "is a range, so it needs a step or a count")
		return nil
	case !l.hasFewLevels(series.Len()):
		return nil
	}
	var levels []float64
	for i := range series.Len() {
		if q, err := input.Probability.Read(series.At(i)); l.problems.Add(levelsKey, err) {
			levels = append(levels, q)
		}
	}
	return levels
}
