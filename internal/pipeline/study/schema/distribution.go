package schema

import (
	"slices"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/sinks"
)

// variable is a column of a distribution's table.
type variable struct {
	name  string
	shown bool
	value float64
	kind  sinks.Type
}

func (l *Layout) variables(m model.Mass) []variable {
	d := l.Distribution
	return slices.DeleteFunc([]variable{
		{"ruin_time", d.Time, m.Time, sinks.Float},
		{"period", d.Surplus, m.Time, sinks.Float},
		{"phase", d.Phase, m.Phase, sinks.Int},
		{"contracts", d.Contracts, m.Contracts, sinks.Int},
		{"surplus_before", d.Before, m.Before, sinks.Float},
		{"drop_deficit", d.DropDeficit, m.DropDeficit, sinks.Float},
		{"deficit", d.Deficit, m.Deficit, sinks.Float},
		{"surplus_then", d.Surplus, m.Surplus, sinks.Float},
		{"probability", true, m.Probability, sinks.Float},
		{"density", l.Continuous || l.AutoUnit && (d.Before || d.Deficit || d.Surplus), m.Density, sinks.Float},
	}, func(v variable) bool { return !v.shown })
}

// DistributionColumns returns the columns that stand in place of the measures.
func (l *Layout) DistributionColumns() []sinks.Column {
	columns := []sinks.Column{{Name: "outcome", Type: sinks.Text}}
	for _, v := range l.variables(model.Mass{}) {
		columns = append(columns, sinks.Column{Name: v.name, Type: v.kind})
	}
	return columns
}

// AppendMass appends the cells of a mass, or blanks if m is nil.
func (l *Layout) AppendMass(cells []any, m *model.Mass) []any {
	if m == nil {
		return append(cells, make([]any, len(l.DistributionColumns()))...)
	}
	cells = append(cells, string(m.Outcome))
	for _, v := range l.variables(*m) {
		cell := Cell(v.value)
		if cell != nil && v.kind == sinks.Int {
			cell = int64(v.value)
		}
		cells = append(cells, cell)
	}
	return cells
}
