package tabular

import (
	"math"
	"strconv"
	"strings"
	"time"
	_ "time/tzdata" // a cluster's nodes may have no database of time zones
)

const secondsInDay = 86_400

// Instant is a timestamp whose day depends on the time zone. It is in the zone that its file
// records, or else in UTC. A time.Time in a cell is local time, as it was written.
type Instant struct{ time.Time }

// Date is a day, or a month, quarter or year that starts with that day.
type Date struct {
	Year   int
	Month  time.Month
	Day    int
	Months int // its length: 0 for a day, 1, 3 or 12
}

// DateOf returns the day of a time, on its own clock.
func DateOf(t time.Time) Date {
	year, month, day := t.Date()
	return Date{year, month, day, 0}
}

// Start returns the midnight with which the date starts, in UTC.
func (d Date) Start() time.Time { return time.Date(d.Year, d.Month, d.Day, 0, 0, 0, 0, time.UTC) }

// LastDay returns the midnight with which the date's last day starts.
func (d Date) LastDay() time.Time {
	if d.Months == 0 {
		return d.Start()
	}
	return d.Start().AddDate(0, d.Months, -1)
}

func (d Date) valid() bool {
	const inEveryMonth = 28
	return d.Year >= 1 && d.Year <= 9999 && d.Month >= 1 && d.Month <= 12 && d.Day >= 1 && (d.Day <= inEveryMonth || d.Start().Day() == d.Day)
}

// Order says how to read a date that does not show which of its numbers is which.
type Order string

// The orders of day, month and year.
const (
	DayFirst   Order = "dmy"
	MonthFirst Order = "mdy"
	YearFirst  Order = "ymd"
)

// A number is a year, or a spreadsheet's serial number, only within these bounds. The serial numbers
// run from 1970 to 2099, which keeps out the days that SAS and R count from 1960 or 1970.
const (
	leastYear, mostYear     = 1800, 2200
	leastSerial, mostSerial = 25_569, 73_050
)

// ParseDate reads a date as it is written in a study, with the year first.
func ParseDate(cell any) (Date, bool) {
	d, ok := new(File).Date(cell, YearFirst)
	return d, ok && strings.HasPrefix(Text(cell), strconv.Itoa(d.Year))
}

// IsWrittenDate reports whether a cell is a date that could not also be a number.
func IsWrittenDate(cell any) bool {
	if _, isNumber := Point.Number(cell); isNumber || IsNumeric(Text(cell)) {
		return false
	}
	_, dayFirst := new(File).Date(cell, DayFirst)
	_, monthFirst := new(File).Date(cell, MonthFirst)
	return dayFirst || monthFirst
}

// Date reads a cell as a date, and ignores any time of day.
func (f *File) Date(cell any, order Order) (d Date, ok bool) {
	switch v := cell.(type) {
	case time.Time:
		d = DateOf(v)
	case Instant:
		d = DateOf(v.Time)
	case float64:
		d = f.numericDate(v)
	case int64:
		d = f.numericDate(float64(v))
	case string:
		d = f.textDate(v, order)
	}
	return d, d.valid()
}

// numericDate reads yyyy, yyyymm, yyyymmdd or a serial number.
func (f *File) numericDate(x float64) Date {
	isYear := func(n int) bool { return n >= leastYear && n <= mostYear }
	switch n := int(x); {
	case x >= leastSerial && x < mostSerial+1:
		return DateOf(fromSerial(x, f.from1904))
	case !isWhole(x) || x < 0 || x >= 1e8:
	case isYear(n):
		return Date{n, time.January, 1, 12}
	case isYear(n / 100):
		return Date{n / 100, time.Month(n % 100), 1, 1}
	case n/10000 >= leastYear:
		return Date{n / 10000, time.Month(n / 100 % 100), n % 100, 0}
	}
	return Date{}
}

// fromSerial returns the time that a spreadsheet stores as a number of days.
func fromSerial(days float64, from1904 bool) time.Time {
	origin := time.Date(1899, time.December, 30, 0, 0, 0, 0, time.UTC)
	if from1904 {
		origin = time.Date(1904, time.January, 1, 0, 0, 0, 0, time.UTC)
	}
	return time.Unix(origin.Unix()+int64(math.Round(days*secondsInDay)), 0).UTC()
}

// InstantOf returns a cell's timestamp if it has a time zone, or is in UTC.
func InstantOf(cell any) (Instant, bool) {
	text, isText := cell.(string)
	if !isText || len(text) <= len(time.DateTime) {
		instant, ok := cell.(Instant)
		return instant, ok
	}
	text = strings.Replace(strings.Replace(text, " UTC", "Z", 1), " ", "T", 1)
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05Z07", "2006-01-02T15:04:05Z0700"} {
		if t, err := time.ParseInLocation(layout, text, time.UTC); err == nil {
			return Instant{t}, true
		}
	}
	return Instant{}, false
}
