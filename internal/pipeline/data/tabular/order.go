package tabular

import (
	"fmt"
	"strings"
	"time"
)

var orders = [...]Order{DayFirst, MonthFirst, YearFirst}

// DateEvidence works out the order of day, month and year from the cells of a column.
type DateEvidence struct {
	readings [len(orders)]reading
	// differs[i][j] is a cell that two orders read as different days.
	differs [len(orders)][len(orders)]example
}

// reading is the outcome of reading all the cells in one order.
type reading struct {
	misfits     int // the number of cells that are not dates
	first, last time.Time
}

// Add looks at a cell of a file.
func (e *DateEvidence) Add(t *File, cell any, line int) {
	text, _ := cell.(string)
	if len(text) < 5 || isDigits(text[:4]) { // it has no order, or the year first
		return
	}
	var dates [len(orders)]Date
	for i, order := range orders {
		r := &e.readings[i]
		d, ok := t.Date(text, order)
		if !ok || order == MonthFirst && strings.Count(text, ".") == 2 && isDigits(text[:1]) { // no country writes 01.31.2024
			r.misfits++
			continue
		}
		dates[i] = d
		if r.first.IsZero() || d.Start().Before(r.first) {
			r.first = d.Start()
		}
		if d.Start().After(r.last) {
			r.last = d.Start()
		}
		for j, other := range dates[:i] {
			if other != d {
				e.differs[j][i].note(text, line)
			}
		}
	}
}

// Order returns the order in which the most cells are dates. It is an error if another order does
// as well and gives other days. Nearly any date such as 31-01-24 can also be read with its year first,
// so that order counts as a rival only if it brings the dates closer together.
func (e *DateEvidence) Order(t *File) (Order, error) {
	best := 0
	for i, r := range e.readings {
		if r.misfits < e.readings[best].misfits {
			best = i
		}
	}
	chosen := e.readings[best]
	for i := best + 1; i < len(orders); i++ {
		r, cell := e.readings[i], e.differs[best][i]
		switch {
		case r.misfits > chosen.misfits || cell.line == 0:
		case orders[i] == MonthFirst:
			return "", fmt.Errorf(`%s: %s could have the day or the month first; add date_order = "dmy" or "mdy" beside column`, t.Where(cell.line), cell.text)
		case r.last.Sub(r.first) < chosen.last.Sub(chosen.first):
			return "", fmt.Errorf(`%s: %s could have the year first or last; add date_order = "ymd" or %q beside column`, t.Where(cell.line), cell.text, orders[best])
		}
	}
	return orders[best], nil
}
