// Package claims turns a column of an insurer's file into observations: its amounts, or
// the number of its dates in each period. It says what it read, and warns of rows that
// are readable but unlikely to be claims. Its messages leave it to the caller to name the file.
//
//	choice.go     which rows are used
//	periods.go    counts by period, stray dates and part periods
//	totals.go     totals among the amounts
//	summary.go    what was read, in a line
package claims

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/finetti/finetti/internal/input"
	"github.com/finetti/finetti/internal/read/tabular"
)

// maxObservations is the most rows that can be used from a file. Tests lower it.
var maxObservations = 20_000_000

// Request says what to read from a file.
type Request struct {
	Column string // as [tabular.Plain] gives it
	Per    Period // if it is set, the column holds dates
	Counts bool   // whether the observations are numbers of claims

	// These three are found from the file if they are not set.
	Sheet    string
	Notation *tabular.Notation
	Order    tabular.Order

	Zone *time.Location // in which to count timestamps; nil for their own
	Choice
}

// Reading is what came of a request.
type Reading struct {
	Values   []float64 // nil if there are faults
	Faults   []error
	Warnings []string
	Summary
}

// Read goes through a file twice: to find how it writes numbers and dates, and then
// to read them. So it never holds more than the observations.
func Read(opener *tabular.Opener, path string, request Request) *Reading {
	r := &reader{Request: request}
	r.LeftOut = map[Reason]int{}
	err := r.open(opener, path)
	if err == nil {
		err = r.survey()
	}
	if err == nil {
		err = r.gather()
	}
	if r.badCells > shownCells {
		r.Faults = append(r.Faults, fmt.Errorf("and %d more such cells", r.badCells-shownCells))
	}
	if err != nil {
		r.Faults = append(r.Faults, err)
	}
	if r.Faults != nil {
		r.Values = nil
	} else {
		r.conclude()
	}
	reading := r.Reading // without the rest of the reader
	return &reading
}

type reader struct {
	Request
	Reading
	file *tabular.File

	amountAt, dateAt int // the columns' places; -1 if one is not needed
	currencyAt       int // that of a column that names each row's currency, or -1
	conditions       []condition
	candidates       int // the rows that pass the conditions
	badCells         int

	lines      []int // of the values
	labelled   []label
	currencies tabular.Currencies
	calendar   calendar
}

func (r *reader) warnf(format string, args ...any) {
	r.Warnings = append(r.Warnings, fmt.Sprintf(format, args...))
}

func (r *reader) open(opener *tabular.Opener, path string) (err error) {
	r.file, err = opener.Open(path, r.Sheet, func(column string) bool { return column == r.Column })
	if err != nil {
		return err
	}
	r.Warnings = slices.Clone(r.file.Warnings)
	r.sheet = r.file.Sheet
	if r.Per == "" {
		r.AmountColumn = r.Column
	} else {
		r.DateColumn = r.Column
	}
	r.amountAt, r.dateAt = -1, -1
	r.currencyAt = slices.IndexFunc(r.file.Columns, func(name string) bool { return slices.Contains(currencyColumns, name) })
	if r.Per == "" || r.NeedsAmounts() {
		r.amountAt, err = r.find(r.AmountColumn)
	}
	if err == nil && (r.Per != "" || r.NeedsDates() || r.leavesOut(Blank) && r.DateColumn != "") {
		r.dateAt, err = r.find(r.DateColumn)
	}
	if err != nil {
		return err
	}
	return r.findConditions()
}

var currencyColumns = strings.Fields("currency currency_code ccy währung waehrung devise valuta moneda")

func (r *reader) find(name string) (int, error) {
	const shown = 30
	columns := r.file.Columns
	at := slices.Index(columns, name)
	switch {
	case at < 0:
		return at, input.Unknown(fmt.Sprintf("column %q", name), name, columns[:min(len(columns), shown)])
	case slices.Contains(columns[at+1:], name):
		return at, fmt.Errorf("has two columns named %q; rename one", name)
	}
	return at, nil
}

// cell returns nil for a blank cell, or one of a column that is not needed.
func cell(row tabular.Row, at int) any {
	if at < 0 {
		return nil
	}
	text, isText := row.Cells[at].(string)
	switch trimmed := strings.TrimSpace(text); {
	case !isText || text != "" && trimmed == text:
		return row.Cells[at]
	case trimmed == "":
		return nil
	default:
		return trimmed
	}
}

func tooMany() error {
	return fmt.Errorf("has more rows than the limit of %s", humanize.Comma(int64(maxObservations)))
}

// survey counts the rows, and finds the notation and the order of dates.
func (r *reader) survey() error {
	allAreUsed := !r.NeedsDates() && len(r.LeaveOut) == 0 // of the candidates
	if allAreUsed && len(r.Where) == 0 && r.file.Len > maxObservations {
		return tooMany()
	}
	var numbers tabular.Evidence
	var dates tabular.DateEvidence
	lastLine, emptyLine := 0, 0
	for row, err := range r.file.Rows() {
		if err != nil {
			return err
		}
		if emptyLine == 0 && lastLine > 0 && row.Line > lastLine+1 {
			emptyLine = lastLine + 1
		}
		lastLine = row.Line
		if r.excludes(row) != "" {
			continue
		}
		r.candidates++
		amount := cell(row, r.amountAt)
		switch {
		case allAreUsed && r.candidates > maxObservations:
			return tooMany()
		case r.candidates == 1 && r.Per == "" && tabular.IsWrittenDate(amount):
			return fmt.Errorf(`%s holds dates; to count the claims in each month, use claim_count and add per = "month"`, r.Column)
		}
		numbers.Add(amount, 0, row.Line)
		dates.Add(r.file, cell(row, r.dateAt), row.Line)
	}
	if lastLine == 0 {
		return errors.New("has no rows under its header")
	}
	if emptyLine > 0 && len(r.file.Columns) == 1 && !r.leavesOut(Blank) { // where an empty row could be a blank cell
		r.warnf("empty lines were passed over, the first being %s; if they stand for values, fill them in", r.file.Where(emptyLine))
	}
	return r.adopt(&numbers, &dates)
}

// adopt takes from the evidence whatever the request leaves open.
func (r *reader) adopt(numbers *tabular.Evidence, dates *tabular.DateEvidence) (err error) {
	if r.Notation == nil {
		var warning string
		r.Notation, warning, err = numbers.Notation(r.file, `add decimal = "point" or decimal = "comma" beside column`)
		if warning != "" && r.Per == "" {
			r.warnf("%s", warning)
		}
	}
	if err == nil && r.Order == "" {
		r.Order, err = dates.Order(r.file)
	}
	return err
}

// gather reads the chosen rows.
func (r *reader) gather() error {
	if r.Per == "" {
		r.Values = make([]float64, 0, min(r.candidates, maxObservations))
		r.lines = make([]int, 0, cap(r.Values))
	}
	var named tabular.Currencies // by a column of their own
	var mixed error
	for row, err := range r.file.Rows() {
		if err != nil {
			return err
		}
		c, reason := r.claimIn(row)
		if reason != "" {
			r.LeftOut[reason]++
			continue
		}
		r.Used++
		if r.Used > maxObservations {
			return tooMany()
		}
		if r.Per != "" {
			r.calendar.add(c.date, cell(row, r.dateAt), row.Line)
			r.noteZone(row)
			continue
		}
		if err := r.currencies.Add(r.file, c.Currency, row.Line); err != nil {
			return fmt.Errorf("%s %w", r.Column, err)
		}
		if mixed == nil && !r.Counts {
			mixed = named.Add(r.file, strings.ToUpper(tabular.Text(cell(row, r.currencyAt))), row.Line)
		}
		if text := row.TotalLabel(); text != "" && len(r.labelled) < mostLabels {
			r.labelled = append(r.labelled, label{len(r.Values), text})
		}
		r.Values = append(r.Values, c.Amount)
		r.lines = append(r.lines, row.Line)
	}
	if mixed != nil {
		r.warnf("%s %v, unless %s is in one already", r.file.Columns[r.currencyAt], mixed, r.Column)
	}
	if r.Used == 0 && r.badCells == 0 {
		return fmt.Errorf("has no rows left to use (%s)%s", r.leftOut(), r.unmetConditions())
	}
	return nil
}

// shownCells is the number of faulty cells that are named.
const shownCells = 5

// refuse reports a cell that is not what its column needs. Remedy is a reason to leave out such rows, or "".
func (r *reader) refuse(row tabular.Row, at int, needs string, remedy Reason) {
	r.badCells++
	if r.badCells > shownCells {
		return
	}
	value := cell(row, at)
	if _, isNumber := input.Number(value); !isNumber && value != nil {
		value = tabular.Text(value)
	}
	text := input.Needs(needs, value).Error()
	if value == nil {
		text = "is blank; give it " + needs
	}
	if label := row.TotalLabel(); label != "" {
		text = fmt.Sprintf("%s; the row looks like a total (%q)", text, label)
		remedy = Total
	}
	if remedy != "" {
		text += fmt.Sprintf("; to do without such rows, add leave_out = %q", remedy)
	}
	r.Faults = append(r.Faults, fmt.Errorf("%s: %s %s", r.file.Where(row.Line), r.file.Columns[at], text))
}

// conclude looks at the observations as a whole.
func (r *reader) conclude() {
	if r.Per != "" {
		r.countPeriods()
	} else {
		r.warnOfTotals()
		r.warnOfYears()
	}
	r.summarise()
}

// warnOfYears looks for a column of years, or of dates that are written as numbers.
func (r *reader) warnOfYears() {
	distinct := map[float64]bool{}
	for _, x := range r.Values {
		if _, isDate := r.file.Date(x, tabular.YearFirst); !isDate {
			return
		}
		distinct[x] = true
	}
	least, most := slices.Min(r.Values), slices.Max(r.Values)
	const greatestYear, greatestSerial, longestHistory = 9999, 99_999, 60
	inARow := most <= greatestYear && most-least < min(2*float64(len(distinct)), longestHistory) && (r.Counts || len(distinct) > 1)
	byName := slices.ContainsFunc(strings.Split(r.Column, "_"), func(word string) bool { return slices.Contains(dateWords, word) })
	kind, per := "dates", Month
	if most <= greatestYear {
		kind, per = "years", Year
	}
	if inARow || byName || least > greatestSerial && r.Counts {
		r.warnf(`%s looks like %s (%s has %s), and was read as numbers; to count the claims in each %s, use claim_count and add per = "%[5]s"`,
			r.Column, kind, r.file.Where(r.lines[0]), input.FormatNumber(r.Values[0]), per)
	}
}

var dateWords = strings.Fields("year yr ay uwy date jahr datum année annee año anno jaar fecha")
