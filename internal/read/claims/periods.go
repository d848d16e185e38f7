package claims

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/dustin/go-humanize/english"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/finetti/finetti/internal/read/tabular"
)

// Period is a length of the calendar's.
type Period string

// The periods. A week starts on Monday.
const (
	Day     Period = "day"
	Week    Period = "week"
	Month   Period = "month"
	Quarter Period = "quarter"
	Year    Period = "year"
)

// dayNumber counts from the first day of year 1, which was a Monday.
func dayNumber(t time.Time) int {
	const secondsInDay, daysTo1970 = 86_400, 719_162
	return int((t.Unix() + daysTo1970*secondsInDay) / secondsInDay)
}

// number returns that of the period with a time in it. Successive periods have successive numbers.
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

// daysBeyond counts the further days of a day's period, in one direction: -1 or 1.
func (p Period) daysBeyond(day time.Time, direction int) (days int) {
	for p.number(day.AddDate(0, 0, (days+1)*direction)) == p.number(day) {
		days++
	}
	return days
}

// calendar tallies the claims by date.
type calendar struct {
	dates map[tabular.Date]*dated
	// inUTC is a row whose period would be another in some time zone, and whose own is unknown.
	inUTC int
}

// dated is the claims of one date.
type dated struct {
	tabular.Date
	claims int
	line   int    // of the first
	text   string // as it is written there
}

func (c *calendar) add(date tabular.Date, cell any, line int) {
	if c.dates == nil {
		c.dates = map[tabular.Date]*dated{}
	}
	d := c.dates[date]
	if d == nil {
		d = &dated{Date: date, line: line, text: tabular.Text(cell)}
		c.dates[date] = d
	}
	d.claims++
}

// noteZone looks for a timestamp in UTC that is near the end of a period. One at
// midnight is taken for a plain date.
func (r *reader) noteZone(row tabular.Row) {
	const furthestWest, furthestEast = -12 * time.Hour, 14 * time.Hour
	if r.Zone != nil || r.calendar.inUTC > 0 {
		return
	}
	t, ok := tabular.InstantOf(cell(row, r.dateAt))
	if ok && t.Location() == time.UTC && !t.Equal(tabular.DateOf(t.Time).Start()) && r.Per.number(t.Add(furthestWest)) != r.Per.number(t.Add(furthestEast)) {
		r.calendar.inUTC = row.Line
	}
}

// countPeriods makes the values the number of claims in each period, from the first date's to the last's.
func (r *reader) countPeriods() {
	dates := slices.SortedFunc(maps.Values(r.calendar.dates), func(a, b *dated) int {
		return cmp.Or(a.Start().Compare(b.Start()), cmp.Compare(a.line, b.line))
	})
	r.first, r.last = dates[0].Start(), dates[len(dates)-1].LastDay()
	origin := r.Per.number(r.first)
	counts := make([]float64, r.Per.number(dates[len(dates)-1].Start())-origin+1)
	for _, d := range dates {
		period := r.Per.number(d.Start())
		if r.Per.number(d.LastDay()) != period {
			longer := map[int]Period{1: Month, 3: Quarter, 12: Year}[d.Months]
			r.Faults = append(r.Faults, fmt.Errorf("%s: %s is a whole %s, so it cannot be counted by %s; use per = %[3]q", r.file.Where(d.line), d.text, longer, r.Per))
			return
		}
		counts[period-origin] += float64(d.claims)
	}
	r.Values = counts
	if line := r.calendar.inUTC; line > 0 {
		r.warnf(`%s is in UTC, and %s may fall in another %s by local time; add time_zone = "Europe/Paris" or the like, or "UTC"`, r.Column, r.file.Where(line), r.Per)
	}
	if !r.warnOfStrays(dates, len(counts)) {
		r.warnOfPartPeriod(counts, dates[0], -1)
		r.warnOfPartPeriod(counts, dates[len(dates)-1], 1)
	}
}

// gap is a run of periods without a claim.
type gap struct {
	periods       int
	before, after *dated
	earlier       int // the claims before it
}

// warnOfStrays looks for a date far from the rest, such as 1900-01-01 for one that is unknown.
// If n claims fall evenly on m + g periods, the chance of some gap of g is about
//
//	n (m / (m + g))^(n - 1).
//
// Holidays and seasons leave unlikely gaps too, so one counts only if it is a large
// share of all periods, or has very few claims beyond it.
func (r *reader) warnOfStrays(dates []*dated, periods int) (warned bool) {
	const (
		mostGaps   = 3
		unlikely   = 1e-4
		largeShare = 0.25
	)
	var gaps []gap
	earlier := 0
	for i, after := range dates[1:] {
		earlier += dates[i].claims
		if empty := r.Per.number(after.Start()) - r.Per.number(dates[i].Start()) - 1; empty > 0 {
			gaps = append(gaps, gap{empty, dates[i], after, earlier})
		}
	}
	slices.SortStableFunc(gaps, func(a, b gap) int { return cmp.Compare(b.periods, a.periods) })
	gaps = gaps[:min(len(gaps), mostGaps)]
	n, strays := float64(r.Used), 0
	for i, g := range gaps {
		share := float64(g.periods) / float64(periods) // without the longer gaps
		periods -= g.periods
		beyond := min(g.earlier, r.Used-g.earlier)
		if n*math.Pow(1-share, n-1) < unlikely && (share >= largeShare || beyond <= mostGaps) {
			strays = i + 1
		}
	}
	for _, g := range gaps[:strays] {
		stray, other, key := g.before, g.after, "from"
		if 2*g.earlier > r.Used {
			stray, other, key = g.after, g.before, "to"
		}
		r.warnf("%s: there is a gap of %s between its date, %s, and %s, which count as %ss without a claim; if it is a stray date, mend it or add %s = %q",
			r.file.Where(stray.line), english.Plural(g.periods, "empty "+string(r.Per), ""), stray.text, other.text, r.Per, key, other.Start().Format(time.DateOnly))
	}
	return strays > 0
}

// warnOfPartPeriod looks at the period of the first date (outward is -1) or the last (1). It is
// suspect if the range of dates cuts it, or if its count is too low for a Poisson count with
// the mean of its neighbours, and is either far the lowest or explained by days without claims.
func (r *reader) warnOfPartPeriod(counts []float64, edge *dated, outward int) {
	const (
		mostNeighbours = 12
		unlikely       = 0.05
		veryUnlikely   = 0.002
		lowShare       = 0.75
		manyMissing    = 10 // claims
	)
	if len(counts) < 2 {
		return
	}
	inner := counts[1:max(len(counts)-1, 2)]
	which, key, count, day, limit := "first", "from", counts[0], edge.Start(), r.From
	neighbours := inner[:min(len(inner), mostNeighbours)]
	if outward > 0 {
		inner = counts[min(1, len(counts)-2) : len(counts)-1]
		which, key, count, day, limit = "last", "to", counts[len(counts)-1], edge.LastDay(), r.To
		neighbours = inner[max(len(inner)-mostNeighbours, 0):]
	}
	usual := stat.Mean(neighbours, nil)
	outer, within := r.Per.daysBeyond(day, outward), r.Per.daysBeyond(day, -outward)
	uncovered := float64(outer) / float64(outer+within+1)

	isCut := !limit.IsZero() && r.Per.number(limit) == r.Per.number(day) && r.Per.daysBeyond(limit, outward) > 0
	chance := distuv.Poisson{Lambda: max(usual, 1)}.CDF(count)
	isCovered := uncovered < 0.1
	isLow := chance < veryUnlikely || chance < unlikely && !isCovered
	isLowest := count < lowShare*usual && count < floats.Min(neighbours)
	isExplained := !isCovered && uncovered*usual >= manyMissing && count < (1-uncovered/2)*usual
	if isCut || isLow && (isLowest || isExplained) {
		r.warnf("%s: the %s %s, with the date %s, has %s against a usual %s; if the data cover only part of it, add %s = %q",
			r.file.Where(edge.line), which, r.Per, edge.text, english.Plural(int(count), "claim", ""), Figure(usual), key,
			day.AddDate(0, 0, -outward*(within+1)).Format(time.DateOnly))
	}
}
