package study

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/finetti/finetti/internal/input"
	"github.com/finetti/finetti/internal/read/claims"
	"github.com/finetti/finetti/internal/read/tabular"
)

// readRequest checks the keys of a data file, and leaves any dates in them as text.
func (l *loader) readRequest(where string, spec map[string]any) (r claims.Request) {
	keys := specReader{spec, where, &l.problems}
	r.Counts = strings.Contains(where, "claim_count") || strings.HasSuffix(where, ".claims") || strings.HasSuffix(where, "_claims")
	r.Column = keys.column("column")
	if spec["column"] == nil {
		keys.fault("column", input.Needs(needsColumn, nil))
	}
	r.Per = chosen(keys, "per", claims.Day, claims.Week, claims.Month, claims.Quarter, claims.Year)
	if r.Per != "" && !r.Counts {
		keys.fault("per", errors.New("counts the claims in each period, so it belongs in claim_count"))
	}
	r.Sheet = keys.text("sheet", needsSheet)
	r.Notation = keys.notation()
	r.Order = chosen(keys, "date_order", tabular.DayFirst, tabular.MonthFirst, tabular.YearFirst)
	r.Zone = keys.zone()

	r.DateColumn, r.AmountColumn = keys.column("date_column"), keys.column("amount_column")
	if from, given := keys.date("from"); given {
		r.From = from.Start()
	}
	if to, given := keys.date("to"); given {
		r.To = to.LastDay()
	}
	r.Where = keys.conditions()
	r.LeaveOut = keys.reasons()
	if !r.To.IsZero() && r.To.Before(r.From) {
		keys.fault("to", errors.New("is before from"))
	}
	if r.Per == "" && r.NeedsDates() && r.DateColumn == "" {
		keys.fault("date_column", input.Needs("the name of the column that from and to look at", nil))
	}
	if r.Per != "" && r.NeedsAmounts() && r.AmountColumn == "" {
		keys.fault("amount_column", input.Needs("the name of the column that leave_out looks at", nil))
	}
	return r
}

const (
	needsColumn = "the name of a column, in quotes"
	needsSheet  = "the name of a sheet, in quotes"
)

// specReader reads the keys of a table that names a file. Each gives its zero value if it is absent.
type specReader struct {
	spec     map[string]any
	where    string
	problems *input.Problems
}

func (s specReader) fault(key string, err error) { s.problems.Add(input.Join(s.where, key), err) }

func (s specReader) text(key, needs string) string {
	text, ok := s.spec[key].(string)
	if !ok && s.spec[key] != nil {
		s.fault(key, input.Needs(needs, s.spec[key]))
	}
	return text
}

func (s specReader) column(key string) string { return tabular.Plain(s.text(key, needsColumn)) }

func chosen[T ~string](s specReader, key string, choices ...T) (choice T) {
	if s.spec[key] != nil {
		var err error
		choice, err = input.Choice(s.spec[key], choices...)
		s.fault(key, err)
	}
	return choice
}

func (s specReader) notation() *tabular.Notation {
	return map[string]*tabular.Notation{"point": tabular.Point, "comma": tabular.Comma}[chosen(s, "decimal", "point", "comma")]
}

func (s specReader) zone() *time.Location {
	const needs = `the name of a time zone, such as "Europe/Paris" or "UTC"`
	name := s.text("time_zone", needs)
	if name == "" {
		return nil
	}
	zone, err := time.LoadLocation(name)
	if err != nil || zone == time.Local { // which would differ between machines
		s.fault("time_zone", input.Needs(needs, name))
	}
	return zone
}

func (s specReader) date(key string) (d tabular.Date, given bool) {
	if s.spec[key] == nil {
		return d, false
	}
	s.spec[key] = tabular.Text(s.spec[key])
	d, given = tabular.ParseDate(s.spec[key])
	if !given {
		s.fault(key, input.Needs(`a day, month or year, such as "2024-01-31", "2024-01" or 2024`, s.spec[key]))
	}
	return d, given
}

func (s specReader) conditions() (conditions map[string][]any) {
	const needs = `columns and their values, such as { line = "Motor" } or { line = ["Motor", "Home"] }`
	table, ok := s.spec["where"].(map[string]any)
	if !ok && s.spec["where"] != nil {
		s.fault("where", input.Needs(needs, s.spec["where"]))
	}
	conditions = map[string][]any{}
	for _, column := range input.SortedKeys(table) {
		values := oneOrMore(table[column])
		if len(values) == 0 || slices.ContainsFunc(values, isCompound) {
			s.fault("where", fmt.Errorf("%s %w", column, input.Needs("text, a number or a list of them", table[column])))
		}
		conditions[tabular.Plain(column)] = values
	}
	return conditions
}

// isCompound reports whether a value is more than text, a number or a truth value.
func isCompound(v any) bool {
	switch v.(type) {
	case string, int64, float64, bool:
		return false
	}
	return true
}

func (s specReader) reasons() (reasons []claims.Reason) {
	if s.spec["leave_out"] == nil {
		return nil
	}
	for _, item := range oneOrMore(s.spec["leave_out"]) {
		reason, err := input.Choice(item, claims.Nil, claims.Negative, claims.Blank, claims.Total)
		s.fault("leave_out", err)
		reasons = append(reasons, reason)
	}
	slices.Sort(reasons)
	return slices.Compact(reasons)
}
