package study

import (
	"fmt"
	"slices"

	"github.com/finetti/finetti/internal/pipeline/results"
	"github.com/finetti/finetti/internal/pipeline/study/grid"
	"github.com/finetti/finetti/internal/pipeline/study/schema"
	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/sinks"
)

// Restater returns a function that migrates a row which an earlier release stored for this study. The study has
// since come to state the defaults that the release assumed: see [results.SameStudy]. The row gets the columns of
// the keys that are now stated, and the present text of each distribution. Its measures are not touched.
//
// The function is quick if the rows come in order, and it reuses the slice that it returns.
func (s *Study) Restater(stored, present []sinks.Column) (func(row []any) []any, error) {
	storedAt := map[string]int{}
	for i, c := range stored {
		storedAt[c.Name] = i
	}
	keys := map[string]*model.Key{}
	for i := range s.Keys {
		keys[schema.ColumnName(s.Keys[i].Name)] = &s.Keys[i]
	}
	for _, c := range present {
		if _, isStored := storedAt[c.Name]; !isStored && keys[c.Name] == nil {
			return nil, fmt.Errorf("has no column %s", c.Name)
		}
	}
	searched := slices.SortedStableFunc(slices.Values(s.Searched), func(a, b grid.Axis) int { return grid.ByDepth(a.Key.Name, b.Key.Name) })
	cursor := s.Space().Cursor()
	cells := make([]any, len(present))
	return func(row []any) []any {
		index, _ := row[0].(int64)
		at := append(s.Grid.Position(index), make([]int, len(s.Searched))...)
		scenario, _ := cursor.At(at) // a faulty value made the stored row invalid
		for _, axis := range searched {
			if i, isStored := storedAt[schema.ColumnName(axis.Key.Name)]; isStored && row[i] != nil {
				moveTo(&scenario, &axis, row[i])
			}
		}
		for i, c := range present {
			from, isStored := storedAt[c.Name]
			key := keys[c.Name]
			if !isStored || key != nil && c.Type == sinks.Text && hasValue(key, &scenario, row[from]) {
				cells[i] = key.Value(&scenario)
			} else {
				cells[i] = row[from]
			}
		}
		return cells
	}, nil
}

// hasValue reports whether a key has the value of a stored cell.
func hasValue(key *model.Key, s *model.Scenario, cell any) bool {
	return results.SameValue(fmt.Sprint(cell), fmt.Sprint(key.Value(s)))
}

// moveTo gives a searched key the value of a stored cell.
func moveTo(s *model.Scenario, axis *grid.Axis, cell any) {
	if axis.Key.Type != model.Text {
		_ = axis.Key.Set(s, cell) // a faulty value made the stored row invalid
		return
	}
	for _, value := range axis.List() {
		if axis.Key.Set(s, value) == nil && hasValue(&axis.Key, s, cell) {
			return
		}
	}
}
