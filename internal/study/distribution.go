package study

import (
	"slices"

	"github.com/finetti/finetti/internal/input"
	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/sinks"
)

// readDistribution reads the [distribution] table.
func (l *loader) readDistribution(table map[string]any) *model.Distribution {
	e := l.entries("distribution", table, "of", "until", "deficit_max", "before", "step", "before_max", "discount")
	of := []string{"ruin_time"}
	if v := table["of"]; v != nil {
		var err error
		of, err = input.ReadList(oneOrMore(v), `a list of variables, such as ["ruin_time", "deficit"]`, func(v any) (string, error) {
			return input.Choice(v, "ruin_time", "surplus_before", "deficit", "surplus")
		})
		l.problems.Add("distribution.of", err)
	}
	d := &model.Distribution{
		Time: slices.Contains(of, "ruin_time"), Before: slices.Contains(of, "surplus_before"),
		Deficit: slices.Contains(of, "deficit"), Surplus: slices.Contains(of, "surplus"),
		Until: e.number("until", input.Bounds{Max: 1e6, AboveMin: true}, 0), DeficitMax: e.number("deficit_max", input.Positive, 0),
		PeriodStart: e.periodStart(),
		Step:        e.number("step", input.Positive, 0), BeforeMax: e.number("before_max", input.Positive, 0), Discount: e.number("discount", input.Fraction, 1),
	}
	if d.Surplus && (d.Time || d.Before || d.Deficit) {
		l.problems.Addf("distribution.of", "has surplus beside the variables of ruin; ask for it by itself")
	}
	return d
}

// variable is a column of a distribution's table.
type variable struct {
	name  string
	shown bool
	value float64
}

func (s *Study) variables(m model.Mass) []variable {
	d := s.Distribution
	return slices.DeleteFunc([]variable{
		{"ruin_time", d.Time, m.Time}, {"surplus_before", d.Before, m.Before}, {"deficit", d.Deficit, m.Deficit},
		{"period", d.Surplus, m.Time}, {"surplus_then", d.Surplus, m.Surplus}, {"probability", true, m.Probability},
		{"density", s.continuous || s.autoUnit && (d.Before || d.Deficit || d.Surplus), m.Density},
	}, func(v variable) bool { return !v.shown })
}

// DistributionColumns returns the columns that stand in place of the measures.
func (s *Study) DistributionColumns() []sinks.Column {
	columns := []sinks.Column{{Name: "outcome", Type: sinks.Text}}
	for _, v := range s.variables(model.Mass{}) {
		columns = append(columns, sinks.Column{Name: v.name, Type: sinks.Float})
	}
	return columns
}

// AppendMass appends the cells of a mass, or blanks if there is none.
func (s *Study) AppendMass(cells []any, m *model.Mass) []any {
	if m == nil {
		return append(cells, make([]any, len(s.DistributionColumns()))...)
	}
	cells = append(cells, string(m.Outcome))
	for _, v := range s.variables(*m) {
		cells = append(cells, Cell(v.value))
	}
	return cells
}
