package study

import (
	"slices"

	"github.com/finetti/finetti/internal/base/input"
	"github.com/finetti/finetti/internal/base/notation"
	"github.com/finetti/finetti/model"
)

// readDistribution reads the [distribution] table.
func (l *loader) readDistribution(table map[string]any) *model.Distribution {
	e := l.entries("distribution", table, "of", "until", "deficit_max", "before", "step", "before_max", "discount")
	of := []string{"ruin_time"}
	if v := table["of"]; v != nil {
		var err error
		of, err = input.ReadList(notation.OneOrMore(v), `a list of variables, such as ["ruin_time", "deficit"]`, func(v any) (string, error) {
			return input.Choice(v, "ruin_time", "surplus_before", "deficit", "phase", "drop_deficit", "contracts", "surplus")
		})
		l.problems.Add("distribution.of", err)
	}
	d := &model.Distribution{
		Time: slices.Contains(of, "ruin_time"), Before: slices.Contains(of, "surplus_before"),
		Deficit: slices.Contains(of, "deficit"), Surplus: slices.Contains(of, "surplus"),
		Phase: slices.Contains(of, "phase"), DropDeficit: slices.Contains(of, "drop_deficit"), Contracts: slices.Contains(of, "contracts"),
		Until: e.number("until", input.Bounds{Max: 1e6, AboveMin: true}, 0), DeficitMax: e.number("deficit_max", input.Positive, 0),
		PeriodStart: e.periodStart(),
		Step:        e.number("step", input.Positive, 0), BeforeMax: e.number("before_max", input.Positive, 0), Discount: e.number("discount", input.Fraction, 1),
	}
	if d.Surplus && (d.Time || d.Before || d.Deficit || d.DropDeficit || d.Contracts) {
		l.problems.Addf("distribution.of", "has surplus beside the variables of ruin; ask for it by itself, or with phase")
	}
	return d
}
