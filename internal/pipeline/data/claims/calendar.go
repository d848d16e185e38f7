package claims

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/finetti/finetti/internal/pipeline/data/tabular"
)

// calendar is a column of dates that has been read.
type calendar struct {
	column  *tabular.Column
	days    []day   // the different dates, in order
	ofEntry []int32 // the place in days of each entry's date, or -1
	// shifts has, for each entry, the days by which its local date could be earlier and later than its
	// date in UTC. It is nil unless the column has timestamps in UTC.
	shifts [][2]int8
}

// day is one date. It is a month, a quarter or a year if the file gives no more.
type day struct {
	tabular.Date
	start time.Time
	row   int32 // the first row with this date
	rows  int   // the number of rows with this date
}

type calendarKey struct {
	column *tabular.Column
	order  tabular.Order
	zone   string
}

// calendarOf reads the dates in the column at a place, unless an earlier request has read them in the same way.
func (c *Reader) calendarOf(r *reading, at int) (*calendar, error) {
	key := calendarKey{column: r.table.Column(at), order: r.Order}
	if r.Zone != nil {
		key.zone = r.Zone.String()
	}
	if known := c.calendars[key]; known != nil {
		return known, nil
	}
	firstRows := make([]int32, key.column.Entries())
	for row, entry := range slices.Backward(key.column.Rows) {
		firstRows[entry] = int32(row)
	}
	order := r.Order
	if order == "" {
		var evidence tabular.DateEvidence
		for entry, row := range firstRows {
			evidence.Add(r.file, key.column.Entry(int32(entry)), r.table.Line(int(row)))
		}
		var err error
		if order, err = evidence.Order(r.file); err != nil {
			return nil, err
		}
	}
	if c.calendars == nil {
		c.calendars = map[calendarKey]*calendar{}
	}
	c.calendars[key] = newCalendar(r.file, key.column, firstRows, order, r.Zone)
	return c.calendars[key], nil
}

func newCalendar(file *tabular.File, column *tabular.Column, firstRows []int32, order tabular.Order, zone *time.Location) *calendar {
	c := &calendar{column: column, ofEntry: make([]int32, len(firstRows))}
	places := map[tabular.Date]int32{}
	var unsorted []day
	for entry, row := range firstRows {
		cell := column.Entry(int32(entry))
		if instant, ok := tabular.InstantOf(cell); ok && zone != nil {
			cell = instant.In(zone)
		} else if ok && instant.Location() == time.UTC {
			c.noteUTC(entry, instant.Time)
		}
		date, isDate := file.Date(cell, order)
		if !isDate {
			c.ofEntry[entry] = -1
			continue
		}
		place, known := places[date]
		if !known {
			place = int32(len(unsorted))
			places[date], unsorted = place, append(unsorted, day{Date: date, start: date.Start(), row: row})
		}
		c.ofEntry[entry] = place
	}
	c.days = slices.SortedFunc(slices.Values(unsorted), func(a, b day) int { return cmp.Or(a.start.Compare(b.start), a.Months-b.Months) })
	sorted := make([]int32, len(unsorted))
	for i, d := range c.days {
		sorted[places[d.Date]] = int32(i)
	}
	for entry, place := range c.ofEntry {
		if place >= 0 {
			c.ofEntry[entry] = sorted[place]
		}
	}
	for _, entry := range column.Rows {
		if place := c.ofEntry[entry]; place >= 0 {
			c.days[place].rows++
		}
	}
	return c
}

// noteUTC records on which other days a timestamp may fall. Local clocks are from 12 hours behind
// UTC to 14 ahead. A timestamp at midnight is taken for a plain date.
func (c *calendar) noteUTC(entry int, t time.Time) {
	hour, minute, second := t.Clock()
	if hour+minute+second == 0 {
		return
	}
	if c.shifts == nil {
		c.shifts = make([][2]int8, len(c.ofEntry))
	}
	if hour < 12 {
		c.shifts[entry][0] = -1
	}
	if hour+14 >= 24 {
		c.shifts[entry][1] = 1
	}
}

// dayOf returns the place of a row's date, or -1 if it has none or there is no calendar.
func (c *calendar) dayOf(row int32) int32 {
	if c == nil {
		return -1
	}
	return c.ofEntry[c.column.Rows[row]]
}

// checkZone stops the run if a timestamp in UTC could fall in another period by local time, or on the other side of from or to.
func (r *reading) checkZone(rows []int32) {
	if r.calendar == nil || r.calendar.shifts == nil {
		return
	}
	for _, row := range rows {
		for _, shift := range r.calendar.shifts[r.calendar.column.Rows[row]] {
			if shift == 0 || r.calendar.dayOf(row) < 0 {
				continue
			}
			utc := r.calendar.days[r.calendar.dayOf(row)].start
			local := utc.Add(time.Duration(shift) * 24 * time.Hour)
			if r.includes(utc) != r.includes(local) || r.Per != "" && r.includes(utc) && r.Per.number(utc) != r.Per.number(local) {
				r.Faults = append(r.Faults, fmt.Errorf(`%s: %s is in UTC, and may fall in another period by local time; `+
					`add time_zone with the zone in which the claims are dated, such as "Europe/Paris", "America/Chicago" or "UTC"`, r.where(row), r.file.Columns[r.dateAt]))
				return
			}
		}
	}
}

// yearsTo returns the time from a date to a later day. From a month, a quarter or a year it is
// counted in whole such steps, so that the claims of the last one stay as they are.
func (d *day) yearsTo(last time.Time) float64 {
	if d.Months == 0 {
		return float64(dayNumber(last)-dayNumber(d.start)) / daysInYear
	}
	return float64((Month.number(last)-Month.number(d.start))/d.Months*d.Months) / 12
}

// dated is a date and its number of claims.
type dated struct {
	*day
	claims int
}

// tally returns the dates within the range that have claims, in order.
func (r *reading) tally(claims []int) (dates []dated) {
	for i, n := range claims {
		if n > 0 && !r.isOutsideDates(int32(i)) {
			dates = append(dates, dated{&r.calendar.days[i], n})
		}
	}
	return dates
}

func (r *reading) datesOf(claims []claim) []dated {
	counts := make([]int, len(r.calendar.days))
	for _, c := range claims {
		counts[c.day]++
	}
	return r.tally(counts)
}

// datesOfFile tallies all the file's claims, whether or not they are chosen. They show which periods the file covers.
func (r *reading) datesOfFile(chosen []claim) []dated {
	counts := make([]int, len(r.calendar.days))
	if r.ClaimID == "" && len(r.totals) == 0 && !r.leavesOut(Blank) {
		for i, d := range r.calendar.days {
			counts[i] = d.rows
		}
		return r.tally(counts)
	}
	var earliest []int32 // the place of each claim number's earliest date, from 1
	ids := r.table.Column(r.idAt)
	if r.ClaimID != "" {
		earliest = make([]int32, ids.Entries())
	}
	leavesBlanks := r.leavesOut(Blank)
	for row, entry := range r.calendar.column.Rows {
		day := r.calendar.ofEntry[entry]
		if day < 0 || r.isTakenForTotal(int32(row)) || leavesBlanks && r.isMissing(r.amountAt, int32(row)) {
			continue
		}
		if earliest != nil {
			known := &earliest[ids.Firsts()[ids.Rows[row]]]
			if *known > 0 && *known-1 <= day {
				continue
			} else if *known > 0 {
				counts[*known-1]--
			}
			*known = day + 1
		}
		counts[day]++
	}
	// A claim can be chosen by a later row than its earliest, and the file covers that date too.
	for _, c := range chosen {
		counts[c.day] = max(counts[c.day], 1)
	}
	return r.tally(counts)
}

// span returns the first and the last day that are observed: from and to, or else the ends of the file.
func (r *reading) span(file []dated) (first, last time.Time) {
	first, last = r.From, r.To
	if first.IsZero() {
		first = file[0].start
	}
	if last.IsZero() {
		last = file[len(file)-1].LastDay()
	}
	return first, last
}
