package study

import (
	"slices"

	"github.com/finetti/finetti/internal/input"
	"github.com/finetti/finetti/internal/read/tabular"
	"github.com/finetti/finetti/internal/study/grid"
	"github.com/finetti/finetti/internal/study/schema"
	"github.com/finetti/finetti/model"
)

// A file of scenarios may have columns of the user's own, which have no effect. One that was
// written for the first release must still give the same rows, even if such a column now has the
// name of a key, or is close to one. So a later key counts there only beside something that the
// first release would have refused.

// laterNames are the keys that the first release lacks, and the part that has a message of its own.
var laterNames = slices.Concat([]string{"tolerance", "barriers", "lines", "tail_shape", "censored_at"}, treatyKeys)

// lackedFor returns what the study and a file lack for a column to be a key, or "" if nothing.
func (l *loader) lackedFor(key model.Key, file *tabular.File) string {
	has := func(column string) bool { return slices.Contains(file.Columns, column) }
	given := slices.Concat(l.model, axisSettings(l.Grid.Axes))
	switch name := root(key.Name); {
	case name == "tolerance" && !has(schema.ErrorColumn) && !l.mayChoose("unit", "auto", file):
		return `unit = "auto"`
	case name == "barriers" && !l.mayChoose("strategy", "schedule", file):
		return `strategy = "schedule"`
	case name == "lines" && !gives(given, name) && !someCell(file, name, isListOfLines):
		return "a list of lines, in [model] or in a column of that name"
	case slices.Contains(treatyKeys, name) && !givesTreaty(given) && !has("reinsurance_loading") && !has(schema.NetPremiumColumn):
		return "reinsurance_loading, in [model] or as a column"
	}
	return ""
}

func isListOfLines(cell any) bool {
	text, _ := cell.(string)
	return input.Get(ParseValue(text), "1.claim_size") != nil
}

// mayChoose reports whether the study or some row of a file gives a key some word.
func (l *loader) mayChoose(key, word string, file *tabular.File) bool {
	isChosen := func(v any) bool {
		given, _ := input.Word(v)
		return given == word
	}
	return slices.ContainsFunc(l.model, func(s setting) bool { return s.key.Name == key && isChosen(s.value) }) ||
		slices.ContainsFunc(l.Grid.Axes, func(a grid.Axis) bool { return a.Key.Name == key && slices.ContainsFunc(a.List(), isChosen) }) ||
		someCell(file, key, isChosen)
}

// someCell reports whether a file has a column, and some cell of it passes a test.
func someCell(file *tabular.File, column string, test func(cell any) bool) bool {
	at := slices.Index(file.Columns, column)
	for row, err := range file.Rows() {
		if at < 0 || err != nil {
			return false
		}
		if test(row.Cells[at]) {
			return true
		}
	}
	return false
}

// isOnlyLikeLaterKey reports whether a column that is no key is close to none of the first release's.
func isOnlyLikeLaterKey(column string) bool {
	var first []string
	for _, k := range model.Keys() {
		if !slices.Contains(laterNames, k.Name) {
			first = append(first, k.Name)
		}
	}
	_, isNear := input.Nearest(root(column), first)
	_, isNearAny := input.Nearest(root(column), append(first, laterNames...))
	return isNearAny && !isNear
}
