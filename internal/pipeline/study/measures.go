package study

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/finetti/finetti/internal/base/input"
	"github.com/finetti/finetti/internal/base/notation"
	"github.com/finetti/finetti/model"
)

// DefaultMeasures returns the measures of a study that names no measures.
func DefaultMeasures() []model.Measure {
	return []model.Measure{model.RuinProb, model.DividendsMean, model.DividendsSD}
}

// readMeasures reads output.measures and the [measure.NAME] tables. Each table gets a column, whether or not
// output.measures lists it.
func (l *loader) readMeasures(listed any) {
	tables := l.table("measure")
	names := notation.SortedKeys(tables)
	slices.SortStableFunc(names, func(a, b string) int { return cmp.Compare(l.doc.order["measure."+a], l.doc.order["measure."+b]) })
	for _, name := range names {
		if table, ok := tables[name].(map[string]any); ok {
			l.defined = append(l.defined, l.readGerberShiu(name, table))
		} else {
			l.problems.Addf("measure."+name, "needs to be in a table that names its column, such as [measure.small_deficit]")
		}
	}
	l.Measures = DefaultMeasures()
	l.defaultMeasures = listed == nil
	if listed != nil {
		measures, err := input.ReadList(notation.OneOrMore(listed), `a list of measures, such as ["ruin_prob"]`, l.measure)
		l.problems.Add("output.measures", err)
		if err == nil {
			l.Measures = appendNew(nil, measures...)
		}
	}
	l.Measures = appendNew(l.Measures, l.defined...)
}

// measure returns the measure that v names.
func (l *loader) measure(v any) (model.Measure, error) {
	name, ok := notation.Word(v)
	if !ok {
		return nil, input.Needs(needsMeasure, v)
	}
	if i := slices.IndexFunc(l.defined, func(m model.Measure) bool { return m.Name() == name }); i >= 0 {
		return l.defined[i], nil
	}
	return model.ParseMeasure(name)
}

func (l *loader) readGerberShiu(name string, table map[string]any) *model.GerberShiu {
	e := l.entries("measure."+name, table, "discount", "before_power", "deficit_power", "before_max", "deficit_max", "before", "dividends_power", "phase")
	l.problems.Add(e.where, checkColumnName(name))
	maximum := func(key string) *float64 {
		if table[key] == nil {
			return nil
		}
		return new(e.number(key, input.NonNegative, 0))
	}
	return &model.GerberShiu{
		Column: name, Discount: e.number("discount", input.Fraction, 1), PeriodStart: e.periodStart(),
		BeforePower: int(e.number("before_power", input.Powers, 0)), DeficitPower: int(e.number("deficit_power", input.Powers, 0)),
		BeforeMax: maximum("before_max"), DeficitMax: maximum("deficit_max"),
		DividendsPower: int(e.number("dividends_power", input.Orders, 0)), Phase: int(e.number("phase", input.Phases, 0)),
	}
}

func (e entries) periodStart() bool {
	return e.choice("before", "claim", "period_start") == "period_start"
}

var (
	plainName  = regexp.MustCompile(`^[a-z][a-z0-9_]{0,62}$`)
	ownColumns = strings.Fields("scenario case_name status error max_ruin method evaluations proven dividends_bound pareto")
	// sqlWords are the words that DuckDB or PostgreSQL do not accept as a bare column name.
	sqlWords = strings.Fields(`all analyse analyze and anti any array as asc asof asymmetric at authorization binary both by case cast
		check collate collation column concurrently constraint create cross default deferrable desc describe distinct do else end except
		false fetch for foreign freeze from full glob grant group having ilike in initially inner intersect into is isnull join lambda
		lateral leading left like limit natural not notnull null offset on only or order outer overlaps pivot pivot_longer pivot_wider
		placing positional primary qualify references returning right select semi show similar some summarize symmetric table
		tablesample then to trailing true union unique unpack unpivot user using variadic verbose when where window with`)
)

// takenName is the fault of a measure whose name another column has.
const takenName = "is the name of another column; name it something else, such as my_%s"

func checkColumnName(name string) error {
	_, notMeasure := model.ParseMeasure(name)
	switch {
	case !plainName.MatchString(name):
		return fmt.Errorf("needs a name of up to 63 letters, digits and _, starting with a letter")
	case slices.Contains(sqlWords, name):
		return fmt.Errorf("is a word of SQL; name it something else, such as %s_value", name)
	case notMeasure == nil || slices.Contains(ownColumns, name):
		return fmt.Errorf(takenName, name)
	}
	return nil
}
