package main

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/finetti/finetti/internal/base/input"
	"github.com/finetti/finetti/internal/base/notation"
	"github.com/finetti/finetti/internal/pipeline/study/schema"
	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/sinks"
)

// table is the first few rows of a result, to print.
type table struct {
	columns      []sinks.Column
	keys, values []string // the columns shown; keys are printed in full, and values to their reliable digits
	kept         []map[string]any
	rows         int64
}

func newTable(layout sinks.Schema, keys, values []string, keep int) *table {
	return &table{columns: layout.Columns, keys: keys, values: values, kept: make([]map[string]any, 0, keep)}
}

// withNetPremium puts the column of the net premium before the given columns. The column is not printed for a
// study without a treaty.
func withNetPremium(values []string) []string {
	if slices.Contains(values, schema.NetPremiumColumn) { // a measure may have that name
		return values
	}
	return append([]string{schema.NetPremiumColumn}, values...)
}

// fill gives the table the first rows of a result, and the number of rows in all.
func (t *table) fill(head [][]any, rows int64) {
	t.rows = rows
	for _, row := range head {
		cells := map[string]any{}
		for i, c := range t.columns {
			cells[c.Name] = row[i]
		}
		t.kept = append(t.kept, cells)
	}
}

// all reports whether a column has the given value in every row kept.
func (t *table) all(column string, value any) bool {
	return !slices.ContainsFunc(t.kept, func(row map[string]any) bool { return row[column] != value })
}

// addShare shows one column as a percentage of another.
func (t *table) addShare(name, part, whole string) {
	t.values = append(t.values, name)
	for _, row := range t.kept {
		x, ok := row[part].(float64)
		if of, _ := row[whole].(float64); ok && of > 0 {
			row[name] = fmt.Sprintf("%.1f%%", 100*x/of)
		}
	}
}

// shortenKeys rounds the keys that a search has left with many digits to the few digits that are reliable.
func (t *table) shortenKeys() {
	const many, sure = 9, 6
	for _, row := range t.kept {
		for _, key := range t.keys {
			x, err := strconv.ParseFloat(fmt.Sprint(row[key]), 64) // the column of a dividend holds text
			if err == nil && key != "case_name" && input.Finite.Holds(x) && notation.Round(x, many) != x {
				row[key] = notation.Round(x, sure)
			}
		}
	}
}

// print writes the columns that have values, and follows each row by its message, if it has one.
func (t *table) print(w io.Writer) {
	lines := make([]string, 1+len(t.kept))
	for column, name := range slices.Concat(t.keys, t.values) {
		if t.all(name, nil) {
			continue
		}
		cells := []string{name}
		width := len(name)
		for _, row := range t.kept {
			cells = append(cells, formatCell(row[name], column < len(t.keys), t.sureDigits(row, name)))
			width = max(width, utf8.RuneCountInString(cells[len(cells)-1]))
		}
		for i, cell := range cells {
			lines[i] += fmt.Sprintf("%*s  ", width, cell)
		}
	}
	for i, row := range t.kept {
		if message, ok := row["error"].(string); ok {
			lines[1+i] += printable(message)
		}
	}
	for _, line := range lines {
		fmt.Fprintln(w, strings.TrimRight(line, " "))
	}
	if more := t.rows - int64(len(t.kept)); more > 0 {
		fmt.Fprintf(w, "and %s more in the file\n", count(more, "row"))
	}
}

// sureDigits returns the number of digits to print. That is seven or, under unit = "auto", the number of digits
// that a value's error leaves reliable.
func (t *table) sureDigits(row map[string]any, column string) int {
	const most, ofBound = 7, 3
	relativeError, _ := row[schema.ErrorColumn].(float64)
	switch {
	case relativeError == 0 || slices.Contains(t.values, schema.ErrorColumn): // without unit = "auto", a measure may have that name
		return most
	case column == schema.NetPremiumColumn:
		return most
	case column == "dividends_bound":
		return ofBound
	}
	return int(min(max(-math.Log10(relativeError), 1), most))
}

func formatCell(cell any, inFull bool, digits int) string {
	x, isFloat := cell.(float64)
	switch {
	case cell == nil:
		return "-"
	case !isFloat:
		return printable(fmt.Sprint(cell))
	case inFull || x == 0 || math.IsInf(x, 0):
		return notation.FormatNumber(x)
	}
	text := strings.TrimSuffix(fmt.Sprintf("%#.*g", digits, x), ".")
	if rounded, _ := strconv.ParseFloat(text, 64); digits < 7 && strings.Contains(text, "e+") { // the text is a number
		return notation.FormatNumber(rounded)
	}
	return text
}

// printable escapes the characters in a user's text that a terminal would obey.
func printable(text string) string {
	var out strings.Builder
	for _, r := range text {
		if unicode.IsControl(r) {
			out.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		} else {
			out.WriteRune(r)
		}
	}
	return out.String()
}

func names(measures []model.Measure) []string {
	var out []string
	for _, m := range measures {
		out = append(out, m.Name())
	}
	return out
}
