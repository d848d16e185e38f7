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
}

func (l *Layout) variables(m model.Mass) []variable {
	d := l.Distribution
	return slices.DeleteFunc([]variable{
		{"ruin_time", d.Time, m.Time}, {"surplus_before", d.Before, m.Before}, {"deficit", d.Deficit, m.Deficit},
		{"period", d.Surplus, m.Time}, {"surplus_then", d.Surplus, m.Surplus}, {"probability", true, m.Probability},
		{"density", l.Continuous || l.AutoUnit && (d.Before || d.Deficit || d.Surplus), m.Density},
	}, func(v variable) bool { return !v.shown })
}

// DistributionColumns returns the columns that stand in place of the measures.
func (l *Layout) DistributionColumns() []sinks.Column {
	columns := []sinks.Column{{Name: "outcome", Type: sinks.Text}}
	for _, v := range l.variables(model.Mass{}) {
		columns = append(columns, sinks.Column{Name: v.name, Type: sinks.Float})
	}
	return columns
}

// AppendMass appends the cells of a mass, or blanks if there is none.
func (l *Layout) AppendMass(cells []any, m *model.Mass) []any {
	if m == nil {
		return append(cells, make([]any, len(l.DistributionColumns()))...)
	}
	cells = append(cells, string(m.Outcome))
	for _, v := range l.variables(*m) {
		cells = append(cells, Cell(v.value))
	}
	return cells
}
