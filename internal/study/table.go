package study

import (
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/finetti/finetti/internal/input"
	"github.com/finetti/finetti/internal/results"
	"github.com/finetti/finetti/internal/version"
	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/sinks"
)

// formatVersion is that of the columns and metadata of a result file.
const formatVersion = "1"

// ErrorColumn holds the estimated error of a row under unit = "auto".
const ErrorColumn = "relative_error"

// ColumnName returns the result column of a key.
func ColumnName(path string) string { return strings.ReplaceAll(path, ".", "_") }

// chooseColumns gives a column to each key that the study mentions, in the
// order of the key list, and after it one to each part mentioned by itself.
func (l *loader) chooseColumns() {
	axes := l.Space().Axes
	mentioned := l.allSettings(axisSettings(axes))
	premiums := premiumsByPhase(mentioned, axes)
	mentioned = append(mentioned, premiums...)
	slices.SortStableFunc(mentioned, func(a, b setting) int {
		return cmp.Or(cmp.Compare(len(a.key.Name), len(b.key.Name)), cmp.Compare(a.key.Name, b.key.Name))
	})
	mentioned = slices.CompactFunc(mentioned, func(a, b setting) bool { return a.key.Name == b.key.Name })
	for _, k := range model.Keys() {
		if gives(mentioned, k.Name) {
			l.keys = append(l.keys, k)
		}
		for _, s := range mentioned {
			if strings.HasPrefix(s.key.Name, k.Name+".") {
				l.keys = append(l.keys, s.key)
			}
		}
	}
	for _, m := range l.defined {
		if slices.ContainsFunc(l.keys, func(k model.Key) bool { return ColumnName(k.Name) == m.Name() }) || l.autoUnit && m.Name() == ErrorColumn {
			l.problems.Addf("measure."+m.Name(), "is the name of another column; name it something else, such as my_%s", m.Name())
		}
	}
	if l.named {
		l.varied = []string{"case_name"}
	} else if l.scenarioFile != nil {
		l.varied = []string{"scenario"}
	}
	for _, a := range axes {
		l.varied = append(l.varied, ColumnName(a.Key.Name))
		for i := 0; a.Key.Name == "premium" && i < len(premiums); i++ {
			l.varied = appendNew(l.varied, ColumnName(premiums[i].key.Name))
		}
	}
}

// premiumsByPhase returns a setting for each item of the longest list of
// premiums, which the column premium, being a number, cannot hold.
func premiumsByPhase(settings []setting, axes []Axis) (items []setting) {
	var values []any
	for _, s := range settings {
		if s.key.Name == "premium" {
			values = append(values, s.value)
		}
	}
	if i := slices.Index(paths(axes), "premium"); i >= 0 {
		values = append(values, axes[i].list...)
	}
	for _, v := range values {
		for list, _ := input.List(v); len(items) < min(len(list), input.MaxPhases); {
			key, _ := model.LookupKey(fmt.Sprint("premium.", len(items)+1)) // it is a key
			items = append(items, setting{key: key})
		}
	}
	return items
}

var columnTypes = map[model.Type]sinks.Type{model.Float: sinks.Float, model.Int: sinks.Int, model.Text: sinks.Text}

// Schema returns the columns that [Study.AppendRow] fills, then extra ones.
func (s *Study) Schema(extra ...sinks.Column) sinks.Schema {
	columns := []sinks.Column{{Name: "scenario", Type: sinks.Int}}
	if s.named {
		columns = append(columns, sinks.Column{Name: "case_name", Type: sinks.Text})
	}
	for _, k := range s.keys {
		columns = append(columns, sinks.Column{Name: ColumnName(k.Name), Type: columnTypes[k.Type]})
	}
	if s.Distribution != nil {
		columns = append(columns, s.DistributionColumns()...)
	} else {
		for _, m := range s.Measures {
			columns = append(columns, sinks.Column{Name: m.Name(), Type: sinks.Float})
		}
	}
	if s.autoUnit {
		columns = append(columns, sinks.Column{Name: ErrorColumn, Type: sinks.Float})
	}
	columns = append(columns, sinks.Column{Name: "status", Type: sinks.Text}, sinks.Column{Name: "error", Type: sinks.Text})
	overrides, _ := json.Marshal(append([]string{}, s.overrides...)) // strings always encode
	values, _ := json.Marshal(s.values(columns))
	return sinks.Schema{Columns: append(columns, extra...), Metadata: map[string]string{
		"format_version":    formatVersion,
		"finetti_version":   version.String(),
		results.RevisionKey: results.Revision,
		"command":           string(s.Command),
		"study":             s.text,
		"set":               string(overrides),
		results.ValuesKey:   string(values),
		sinks.HashKey:       fmt.Sprintf("%x", sha256.Sum256(values)),
	}}
}

// Row is what one row reports.
type Row struct {
	Index    int64
	Scenario *model.Scenario
	Values   []float64 // nil if there are none
	Status   model.Status
	Message  string
	// Unit and RelativeError are those of a result under unit = "auto", and otherwise 0.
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
func (s *Study) AppendRow(cells []any, r Row) []any {
	cells = s.AppendKeys(cells, r)
	for i := range s.Measures {
		if r.Values == nil {
			cells = append(cells, nil)
		} else {
			cells = append(cells, Cell(r.Values[i]))
		}
	}
	return s.AppendStatus(cells, r)
}

// Cell returns a number as a cell, which is blank for NaN.
func Cell(x float64) any {
	if math.IsNaN(x) {
		return nil
	}
	return x
}

// AppendKeys appends the cells that say which scenario a row is of.
func (s *Study) AppendKeys(cells []any, r Row) []any {
	cells = append(cells, r.Index)
	if s.named {
		cells = append(cells, r.Scenario.Name)
	}
	for i := range s.keys {
		k := &s.keys[i]
		searched := func(a Axis) bool { return input.Within(k.Name, a.Key.Name) || input.Within(a.Key.Name, k.Name) }
		switch {
		case r.Unsettled && slices.ContainsFunc(s.Search.Over, searched):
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
func (s *Study) AppendStatus(cells []any, r Row) []any {
	switch {
	case !s.autoUnit:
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

// values spells out all that decides the rows, and nothing else: not comments,
// layout, the output's name, or a value that a sweep overwrites. A later release
// must give the same for the same study, or it could not go on with its files.
func (s *Study) values(columns []sinks.Column) map[string]string {
	var names []string
	for _, c := range columns {
		names = append(names, c.Name)
	}
	values := map[string]string{"command": string(s.Command), "columns": strings.Join(names, ", ")}
	space := *s.Space()
	if f := space.scenarioFile; f != nil {
		values["scenarios"] = f.digest
		space = *space.Of(f.base)
	}
	cursor := space.Cursor()
	at := make([]int, 1+len(space.Axes))
	var first []any
	for i := range space.Cases {
		at[0] = i
		scenario, _ := cursor.At(at) // a faulty value gives the same invalid rows each time
		cells := s.AppendKeys(nil, Row{Scenario: &scenario})
		if scenario.AutoUnit {
			cells[slices.Index(names, "unit")] = "auto"
		}
		for j, cell := range cells {
			if i == 0 && j > 0 && cell != nil {
				values[names[j]] = fmt.Sprint(cell)
			} else if i > 0 && cell != first[j] {
				values[fmt.Sprintf("cases.%d.%s", i+1, names[j])] = fmt.Sprint(cell)
			}
		}
		if i == 0 {
			first = cells
		}
	}
	if len(space.Cases) > 1 {
		values["cases"] = fmt.Sprint(len(space.Cases))
	}
	for _, a := range space.Axes {
		values[strings.Replace(a.table, overrideTable, "optimize.over", 1)+"."+a.Key.Name] = a.String()
	}
	if len(space.Axes) > 1 {
		values["the order of keys"] = strings.Join(paths(space.Axes), ", ")
	}
	for _, m := range s.Measures {
		if g, ok := m.(*model.GerberShiu); ok {
			values["measure."+g.Column] = describePenalty(g)
		}
	}
	if d := s.Distribution; d != nil {
		values["distribution"] = input.Format(map[string]any{
			"until": d.Until, "step": d.Step, "before_max": d.BeforeMax, "deficit_max": d.DeficitMax, "discount": d.Discount, "period_start": d.PeriodStart,
		})
	}
	if q := s.Search; q != nil {
		values["optimize"] = q.String()
		for key, v := range map[string]any{"max_ruin": q.MaxRuin, "method": q.Method, "start": q.Start, "seed": q.Seed, "max_evaluations": q.MaxEvaluations} {
			values["optimize."+key] = fmt.Sprint(v)
		}
		if q.Bound != BoundIfQuick {
			values["optimize.bound"] = string(q.Bound)
		}
	}
	return values
}
