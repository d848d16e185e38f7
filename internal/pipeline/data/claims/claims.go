// Package claims turns a column of an insurer's file into observations: its amounts, or the number
// of its dates in each period. It reads a file rightly or refuses it, and never warns. Its messages
// leave it to the caller to name the file.
//
//	request.go    what can be asked, and the doubts that a user can accept
//	where.go      rows chosen by their values
//	totals.go     rows that are totals; sums.go finds those without a label
//	claimids.go   the rows of one claim
//	choice.go     the claims that are used, and faulty cells
//	amounts.go    checks of the amounts, and their adjustment
//	calendar.go   the dates in a column
//	periods.go    counts by period
//	exposure.go   counts scaled to the size of the book
//	trend.go      a rate of claims that has changed
//	gaps.go       stray dates and part periods
//	summary.go    what was read, in a line
package claims

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"golang.org/x/text/encoding"

	"github.com/finetti/finetti/internal/pipeline/data/tabular"
)

// Reader reads each file once, however many requests it serves. Its zero value is ready for use.
type Reader struct {
	tabular.Opener
	calendars map[calendarKey]*calendar
	files     map[fileKey]*tabular.File

	// The requests reuse these buffers, which saves allocating them again for each column of a large file.
	claims       []claim
	rows         []int32
	values, sums []float64
}

// fileKey holds everything that decides how a request opens its file.
type fileKey struct {
	path, sheet, column string
	encoding            encoding.Encoding
}

// room returns the first n items of a buffer, after replacing the buffer if it is too small.
func room[T any](buffer *[]T, n int) []T {
	if cap(*buffer) < n {
		*buffer = make([]T, n+n/8)
	}
	return (*buffer)[:n]
}

func (c *Reader) open(key fileKey) (_ *tabular.File, err error) {
	if c.files == nil {
		c.files = map[fileKey]*tabular.File{}
	}
	if c.files[key] == nil {
		c.files[key], err = c.Open(key.path, tabular.Options{Sheet: key.sheet, Encoding: key.encoding, Wanted: func(column string) bool { return column == key.column }})
	}
	return c.files[key], err
}

// Reading is the result of a request.
type Reading struct {
	// Values is nil if there are faults. Counts that were scaled by exposure need not be whole.
	Values []float64
	Faults []error
	Summary
}

// Expect notes the columns that a request will need, so that the first reading of its file takes them too.
func (c *Reader) Expect(path string, request Request) {
	r := &reading{Request: request}
	if r.open(c, path) == nil { // Read reports any fault
		c.Opener.Expect(r.file, r.places()...)
	}
}

// Read returns the observations that a request asks for.
func (c *Reader) Read(path string, request Request) *Reading {
	r := &reading{Request: request, reader: c}
	r.LeftOut = map[Reason]int{}
	err := r.open(c, path)
	if err == nil {
		err = r.load(c)
	}
	if err == nil {
		err = r.observe()
	}
	if err != nil {
		r.Faults = append(r.Faults, err)
	}
	if r.Faults != nil {
		return &Reading{Faults: r.Faults}
	}
	result := r.Reading // a copy, which does not keep the table in memory
	return &result
}

// reading is the state of one request.
type reading struct {
	Request
	Reading
	reader *Reader
	file   *tabular.File
	table  *tabular.Table

	// These are the places of columns in the file, or -1.
	amountAt, dateAt int
	idAt             int   // the claim numbers, whether or not the request names them
	possibleIDAt     int   // a column such as "ID" that may hold claim numbers, if no column plainly does
	currencyAts      []int // the columns that name each row's currency
	conditions       []condition

	amounts    *tabular.Amounts // nil if no amounts are needed
	calendar   *calendar        // nil if no dates are needed
	totals     map[int32]verdict
	chosenRows []int32 // the rows that meet the conditions of where
}

// claim is one observation of an amount or a date.
type claim struct {
	row    int32 // its first row, or a row with a faulty cell
	rows   int32 // the number of its rows
	day    int32 // the place of its date in the calendar, or -1
	amount float64
}

// doubt reports a fault, unless the key accept lists the doubt. The message ends by saying under which
// condition the user may accept it.
func (r *reading) doubt(d Doubt, condition, format string, args ...any) {
	if !r.Accepts(d) {
		r.Faults = append(r.Faults, errors.New(fmt.Sprintf(format, args...)+d.Unless(condition)))
	}
}

func (r *reading) where(row int32) string { return r.file.Where(r.table.Line(int(row))) }

func (r *reading) cell(at int, row int32) any { return r.table.Column(at).Cell(row) }

// isMissing reports whether a row has no value in a column. It is false for a column that is not there.
func (r *reading) isMissing(at int, row int32) bool {
	column := r.table.Column(at)
	return column != nil && column.IsMissing(column.Rows[row])
}

// open reads the header and finds the columns.
func (r *reading) open(c *Reader, path string) (err error) {
	r.file, err = c.open(fileKey{path, r.Sheet, r.Column, r.Encoding})
	if err != nil {
		return err
	}
	if r.Per == "" {
		r.AmountColumn = r.Column
	} else {
		r.DateColumn = r.Column
	}
	find := func(key, name string, isNeeded bool) int {
		if !isNeeded || err != nil {
			return -1
		}
		at, findErr := r.file.Find(name)
		if err = findErr; err != nil && name != r.Column {
			err = fmt.Errorf("%s: %w", key, err)
		}
		return at
	}
	r.amountAt = find("amount_column", r.AmountColumn, r.Per == "" || r.AmountColumn != "" && len(r.LeaveOut) > 0)
	r.dateAt = find("date_column", r.DateColumn, r.NeedsDates() || r.DateColumn != "" && len(r.LeaveOut) > 0)
	r.idAt = find("claim_id", r.ClaimID, r.ClaimID != "")
	for _, name := range slices.Sorted(maps.Keys(r.Where)) {
		r.conditions = append(r.conditions, newCondition(find("where", name, true), r.Where[name]))
	}
	r.possibleIDAt = -1
	if r.ClaimID == "" && r.listsClaims() {
		r.idAt, r.possibleIDAt = r.findClaimNumbers()
	}
	for at, name := range r.file.Columns {
		if r.givesSizes() && at != r.amountAt && tabular.NamesCurrency(name) && !tabular.HasCurrencyCode(r.Column) {
			r.currencyAts = append(r.currencyAts, at)
		}
	}
	return err
}

// listsClaims reports whether the rows are claims, and not periods with their numbers of claims.
func (r *Request) listsClaims() bool { return r.Per != "" || !r.Counts }

func (r *Request) givesSizes() bool { return r.Per == "" && !r.Counts }

// places returns the places of all the columns that the request looks at.
func (r *reading) places() []int {
	places := append([]int{r.amountAt, r.dateAt, r.idAt, r.possibleIDAt, r.anyDateAt(), r.valuationAt()}, r.currencyAts...)
	for _, c := range r.conditions {
		places = append(places, c.at)
	}
	return places
}

func (r *reading) load(c *Reader) (err error) {
	r.table, err = c.Load(r.file, r.places()...)
	switch {
	case err != nil:
		return err
	case r.table.Rows == 0:
		return errors.New("has no rows under its header")
	case r.NeedsDates():
		r.calendar, err = c.calendarOf(r, r.dateAt)
	}
	return err
}

// observe goes from the rows to the observations. It stops after the first step that finds a
// fault, since the advice of a later step could be wrong until that fault is mended.
func (r *reading) observe() error {
	rows, suspects := r.chooseRows()
	r.chosenRows = rows
	if err := r.readAmounts(rows); err != nil {
		return err
	}
	r.findTotals(rows)
	r.checkWhere(suspects)
	r.checkEmptyLines()
	r.checkFormulas(rows)
	r.checkZone(rows)
	if r.Faults != nil {
		return nil
	}
	claims := r.claimsIn(rows)
	if r.checkRepeats(claims); r.Faults != nil {
		return nil
	}
	claims, err := r.chooseClaims(claims)
	if err != nil || r.Faults != nil {
		return err
	}
	if r.Per != "" {
		return r.countPeriods(claims)
	}
	return r.takeAmounts(claims)
}
