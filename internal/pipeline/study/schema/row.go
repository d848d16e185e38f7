package schema

import (
	"math"
	"slices"

	"github.com/finetti/finetti/internal/base/notation"
	"github.com/finetti/finetti/internal/pipeline/study/grid"
	"github.com/finetti/finetti/model"
)

// Row is what one row reports.
type Row struct {
	Index    int64
	Scenario *model.Scenario
	Values   []float64 // nil if the row has no values
	Status   model.Status
	Message  string
	// Unit and RelativeError come from a result under unit = "auto", and are otherwise 0.
	Unit, RelativeError float64
	// Unsettled leaves out the keys of a search that found no point.
	Unsettled bool
}

// RowOf returns the row for a scenario's result.
func RowOf(index int64, s *model.Scenario, r model.Result) Row {
	row := Row{Index: index, Scenario: s, Values: r.Values, Status: r.Status(), Message: r.Note, Unit: r.Unit, RelativeError: r.RelativeError}
	if r.Err != nil {
		row.Message = r.Err.Error()
	}
	return row
}

// AppendRow appends the cells of a row.
func (l *Layout) AppendRow(cells []any, r Row) []any {
	cells = l.AppendScenario(cells, r)
	for i := range l.Measures {
		if r.Values == nil {
			cells = append(cells, nil)
		} else {
			cells = append(cells, Cell(r.Values[i]))
		}
	}
	return l.AppendStatus(cells, r)
}

// Cell returns a number as a cell, which is blank for NaN.
func Cell(x float64) any {
	if math.IsNaN(x) {
		return nil
	}
	return x
}

// AppendKeys appends the cells that say which scenario a row describes.
func (l *Layout) AppendKeys(cells []any, r Row) []any {
	cells = append(cells, r.Index)
	if l.Named {
		cells = append(cells, r.Scenario.Name)
	}
	for i := range l.Keys {
		k := &l.Keys[i]
		searched := func(a grid.Axis) bool {
			return notation.Within(k.Name, a.Key.Name) || notation.Within(a.Key.Name, k.Name)
		}
		switch {
		case r.Unsettled && slices.ContainsFunc(l.Searched, searched):
			cells = append(cells, nil)
		case r.Unit > 0 && k.Name == "unit":
			cells = append(cells, r.Unit)
		default:
			cells = append(cells, k.Value(r.Scenario))
		}
	}
	return cells
}

// AppendStatus appends the cells that say how far a row can be trusted.
func (l *Layout) AppendStatus(cells []any, r Row) []any {
	switch {
	case !l.AutoUnit:
	case r.Status == model.OK && r.Scenario.AutoUnit:
		cells = append(cells, r.RelativeError)
	default:
		cells = append(cells, nil)
	}
	if r.Message == "" {
		return append(cells, string(r.Status), nil)
	}
	return append(cells, string(r.Status), r.Message)
}
