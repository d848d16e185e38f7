package claims

import (
	"fmt"
	"time"

	"github.com/finetti/finetti/internal/pipeline/data/tabular"
)

// Period is a length of time in the calendar.
type Period string

// The periods. A week starts on Monday.
const (
	Day     Period = "day"
	Week    Period = "week"
	Month   Period = "month"
	Quarter Period = "quarter"
	Year    Period = "year"
)

const daysInYear = 365.25

var periodsInYear = map[Period]int{Day: 365, Week: 52, Month: 12, Quarter: 4, Year: 1}

// dayNumber counts from the first day of year 1, which was a Monday.
func dayNumber(t time.Time) int {
	const secondsInDay, daysTo1970 = 86_400, 719_162
	return int((t.Unix() + daysTo1970*secondsInDay) / secondsInDay)
}

// number returns the number of the period in which a time falls. Successive periods have successive numbers.
func (p Period) number(t time.Time) int {
	switch p {
	case Day:
		return dayNumber(t)
	case Week:
		return dayNumber(t) / 7
	case Month:
		return 12*t.Year() + int(t.Month()) - 1
	case Quarter:
		return 4*t.Year() + (int(t.Month())-1)/3
	}
	return t.Year()
}

// start returns the first day of the period with a number.
func (p Period) start(number int) time.Time {
	if p == Day || p == Week {
		return time.Date(1, time.January, 1+number*(365/periodsInYear[p]), 0, 0, 0, 0, time.UTC)
	}
	return time.Date(0, time.January+time.Month(number*12/periodsInYear[p]), 1, 0, 0, 0, 0, time.UTC)
}

// end returns the last day of the period with a number.
func (p Period) end(number int) time.Time { return p.start(number+1).AddDate(0, 0, -1) }

// count returns the number of claims in each period, from the period of the first day to the period of the last.
func (p Period) count(dates []dated, first, last time.Time) []float64 {
	counts := make([]float64, p.number(last)-p.number(first)+1)
	for _, d := range dates {
		counts[p.number(d.start)-p.number(first)] += float64(d.claims)
	}
	return counts
}

// countPeriods makes the observations the number of claims in each period that the file covers.
func (r *reading) countPeriods(claims []claim) error {
	chosen := r.datesOf(claims)
	for _, d := range chosen {
		if r.Per.number(d.LastDay()) != r.Per.number(d.start) {
			longer := map[int]Period{1: Month, 3: Quarter, 12: Year}[d.Months]
			return fmt.Errorf("%s: %s is a whole %s, so it cannot be counted by %s; use per = %[3]q", r.where(d.row), r.textOf(d.day), longer, r.Per)
		}
	}
	file := r.datesOfFile(claims)
	r.first, r.last = r.span(file)
	r.Values = r.Per.count(chosen, r.first, r.last)
	if r.checkStrays(file, r.Per); r.Faults != nil {
		return nil
	}
	if r.checkEnds(chosen, file); r.Faults != nil {
		return nil
	}
	// A week that starts before the first day has the exposure of that day's year.
	exposures, err := r.exposures(func(i int) int { return max(r.Per.start(r.Per.number(r.first)+i).Year(), r.first.Year()) })
	if err != nil {
		return err
	}
	if latest := periodsInYear[r.Per]; latest < len(r.Values) {
		r.checkTrend(r.Values, exposures, latest, r.dispersion(chosen), "the last year, to "+r.last.Format(time.DateOnly)+", has")
	}
	if r.Exposure != nil {
		scaleCounts(r.Values, exposures)
	}
	r.summariseCounts(claims)
	return nil
}

func (r *reading) textOf(d *day) string { return tabular.Text(r.cell(r.dateAt, d.row)) }
