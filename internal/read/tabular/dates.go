package tabular

import (
	"regexp"
	"strconv"
	"time"
)

var (
	yearFirst = regexp.MustCompile(`^(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?:[T ]\d.*)?$`)
	yearLast  = regexp.MustCompile(`^(\d\d?)([-/.])(\d\d?)[-/.](\d{4})(?: \d.*)?$`)
)

// Date reads a cell as a day. Where the year comes last, monthFirst says which
// of the other two is the month; with points between them it is the second.
func Date(cell any, monthFirst bool) (time.Time, bool) {
	if t, ok := cell.(time.Time); ok {
		return t, true
	}
	text, _ := cell.(string)
	var year, month, day string
	if parts := yearFirst.FindStringSubmatch(text); parts != nil {
		year, month, day = parts[1], parts[2], parts[3]
	} else if parts := yearLast.FindStringSubmatch(text); parts != nil {
		day, month, year = parts[1], parts[3], parts[4]
		if monthFirst && parts[2] != "." {
			day, month = month, day
		}
	}
	number := func(digits string) int {
		n, _ := strconv.Atoi(digits) // 0 if there are none, which is no month
		return n
	}
	t := time.Date(number(year), time.Month(number(month)), number(day), 0, 0, 0, 0, time.UTC)
	return t, int(t.Month()) == number(month) && t.Day() == number(day)
}
