package data

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"

	"github.com/finetti/finetti/internal/base/input"
	"github.com/finetti/finetti/internal/base/notation"
	"github.com/finetti/finetti/internal/pipeline/data/claims"
	"github.com/finetti/finetti/internal/pipeline/data/tabular"
)

// readRequest turns the keys of a distribution into a request, and reports their faults. It rewrites
// from and to as text, so that a result shows them in one form.
func readRequest(keys keyReader) (r claims.Request) {
	spec, where := keys.spec, keys.where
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
	r.Encoding = keys.encoding()
	r.Accept = keys.accepted(claims.Doubts...)

	r.DateColumn, r.AmountColumn = keys.column("date_column"), keys.column("amount_column")
	if from, given := keys.date("from"); given {
		r.From = from.Start()
	}
	if to, given := keys.date("to"); given {
		r.To = to.LastDay()
	}
	r.Where = keys.conditions()
	r.LeaveOut = chosenList(keys, "leave_out", claims.Nil, claims.Negative, claims.Blank, claims.Total)
	r.ClaimID = keys.column("claim_id")
	keys.adjustments(&r)
	if !r.To.IsZero() && r.To.Before(r.From) {
		keys.fault("to", errors.New("is before from"))
	}
	if r.Per == "" && r.NeedsDates() && r.DateColumn == "" {
		keys.fault("date_column", input.Needs("the name of the column that holds the dates, for from, to, inflation or exposure", nil))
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

// keyReader reads the keys of a table that names a file, and reports their faults. An absent key gives the zero value.
type keyReader struct {
	spec     map[string]any
	where    string
	problems *input.Problems
}

func (s keyReader) fault(key string, err error) { s.problems.Add(notation.Join(s.where, key), err) }

func (s keyReader) text(key, needs string) string {
	text, ok := s.spec[key].(string)
	if !ok && s.spec[key] != nil {
		s.fault(key, input.Needs(needs, s.spec[key]))
	}
	return text
}

func (s keyReader) column(key string) string { return tabular.Plain(s.text(key, needsColumn)) }

func chosen[T ~string](s keyReader, key string, choices ...T) (choice T) {
	if s.spec[key] != nil {
		var err error
		choice, err = input.Choice(s.spec[key], choices...)
		s.fault(key, err)
	}
	return choice
}

func (s keyReader) notation() *tabular.Notation {
	return map[string]*tabular.Notation{"point": tabular.Point, "comma": tabular.Comma}[chosen(s, "decimal", "point", "comma")]
}

func (s keyReader) zone() *time.Location {
	const needs = `the name of a time zone, such as "Europe/Paris" or "UTC"`
	name := s.text("time_zone", needs)
	if name == "" {
		return nil
	}
	zone, err := time.LoadLocation(name)
	if err != nil || zone == time.Local { // the local zone would differ between machines
		s.fault("time_zone", input.Needs(needs, name))
	}
	return zone
}

func (s keyReader) date(key string) (d tabular.Date, given bool) {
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

func (s keyReader) conditions() (conditions map[string][]any) {
	const needs = `columns and their values, such as { line = "Motor" } or { line = ["Motor", "Home"] }`
	table, ok := s.spec["where"].(map[string]any)
	if !ok && s.spec["where"] != nil {
		s.fault("where", input.Needs(needs, s.spec["where"]))
	}
	conditions = map[string][]any{}
	for _, column := range notation.SortedKeys(table) {
		values := notation.OneOrMore(table[column])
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

// chosenList reads one choice or a list of them, and sorts them.
func chosenList[T ~string](s keyReader, key string, choices ...T) (list []T) {
	if s.spec[key] == nil {
		return nil
	}
	for _, item := range notation.OneOrMore(s.spec[key]) {
		choice, err := input.Choice(item, choices...)
		s.fault(key, err)
		list = append(list, choice)
	}
	slices.Sort(list)
	return slices.Compact(list)
}

func (s keyReader) accepted(doubts ...claims.Doubt) []claims.Doubt {
	return chosenList(s, "accept", doubts...)
}

// encoding returns the named encoding, or nil for UTF-8. The WHATWG Encoding Standard defines the names.
func (s keyReader) encoding() encoding.Encoding {
	const needs = `the name of an encoding, such as "windows-1252", "iso-8859-2", "shift_jis" or "utf-16le"`
	name := s.text("encoding", needs)
	if name == "" {
		return nil
	}
	named, err := htmlindex.Get(strings.Replace(strings.ToLower(name), "latin-", "latin", 1))
	if err != nil || named == encoding.Replacement {
		s.fault("encoding", input.Needs(needs, name))
		return nil
	}
	if usual, _ := htmlindex.Name(named); usual == "utf-8" {
		return nil
	}
	return named
}

// adjustments reads the keys that change what was observed, and refuses each where it has no meaning.
func (s keyReader) adjustments(r *claims.Request) {
	if v := s.spec["multiply"]; v != nil {
		if r.Multiply, _ = input.Finite.Read(v); r.Multiply == 0 || !input.Finite.Holds(r.Multiply) {
			s.fault("multiply", input.Needs("a number other than 0, such as 1e-6 for millions", v))
		} else if r.Counts && (r.Multiply > 0 || r.Per == "") {
			s.fault("multiply", errors.New("scales amounts, so it belongs in claim_size; exposure scales counts"))
		}
	}
	if v := s.spec["inflation"]; v != nil {
		var isNumber bool
		if r.Inflation, isNumber = notation.Number(v); !isNumber || !(r.Inflation > -0.5 && r.Inflation < 1) {
			s.fault("inflation", input.Needs("a yearly rate between -0.5 and 1, such as 0.03 for 3%", v))
		} else if r.Counts {
			s.fault("inflation", errors.New("raises amounts, so it belongs in claim_size"))
		}
	}
	if r.ClaimID != "" && r.Counts && r.Per == "" {
		s.fault("claim_id", errors.New("needs per, which counts the claims by their dates"))
	}
	if s.spec["exposure"] != nil {
		r.Exposure = s.exposure()
		if !r.Counts {
			s.fault("exposure", errors.New("scales the number of claims in each period, so it belongs in claim_count"))
		}
	}
}

func (s keyReader) exposure() map[int]float64 {
	const needs = "a number above 0 for each year, such as { 2023 = 900, 2024 = 1000 }"
	table, _ := s.spec["exposure"].(map[string]any)
	exposure := map[int]float64{}
	for name, v := range table {
		year, yearErr := strconv.Atoi(name)
		if x, err := input.Positive.Read(v); err == nil && yearErr == nil && len(name) == len("2024") {
			exposure[year] = x
		}
	}
	if len(table) == 0 || len(exposure) < len(table) {
		s.fault("exposure", input.Needs(needs, s.spec["exposure"]))
	}
	return exposure
}
