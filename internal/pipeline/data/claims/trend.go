package claims

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/dustin/go-humanize/english"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// checkTrend stops the run if the rate of claims in the latest periods is clearly far from the pooled
// rate, as it is when a book has grown or its latest claims are not yet reported. Latest is the number
// of those periods, which come last, and subject names them at the start of the message.
//
// If the rate is constant, the latest periods have a binomial share p of the n claims, where p is their
// share of the exposure. For x claims in those periods, the deviance
//
//	2 x log(x / np) + 2 (n - x) log((n - x) / (n - np))
//
// is then about φ times a chi-squared variable with one degree of freedom. The dispersion φ is the ratio of
// the counts' variance to their mean (McCullagh and Nelder, Generalized Linear Models, 1989, section 4.5).
func (r *reading) checkTrend(counts, exposures []float64, latest int, dispersion float64, subject string) {
	const (
		farAbove, farBelow = 1.4, 0.625 // multiples of the pooled rate
		clearDeviance      = 12         // chance exceeds this once in 2,000 times
	)
	earlier := len(counts) - latest
	n, x := floats.Sum(counts), floats.Sum(counts[earlier:])
	expected := n * floats.Sum(exposures[earlier:]) / floats.Sum(exposures)
	term := func(observed, expected float64) float64 {
		if observed == 0 {
			return 0
		}
		return 2 * observed * math.Log(observed/expected)
	}
	if x > farBelow*expected && x < farAbove*expected || term(x, expected)+term(n-x, n-expected) < clearDeviance*dispersion {
		return
	}
	remedy := "if the book has grown, give exposure by year, as in exposure = { 2023 = 900, 2024 = 1000 }, or keep only the years like the last with from"
	if x < expected {
		remedy = "if the latest claims are not all reported yet, leave those years out with to; if the book has shrunk, give exposure by year, or keep only the years like the last with from"
	}
	switch {
	case r.Exposure != nil:
		remedy = "exposure does not explain that, so mend it, or narrow the dates with from and to"
	case r.calendar == nil:
		remedy += " (those keys need date_column, which names a column with each row's year or date)"
	}
	r.doubt(Trend, "the pooled rate is the one to expect", "%s %s claims, where the rate of all the years together gives %s; %s",
		subject, Figure(x), Figure(math.Round(expected)), remedy)
}

// dispersion estimates the ratio of the monthly counts' variance to their mean, which is 1 for Poisson
// counts. It uses the differences between successive months, which a slow trend hardly changes.
func (r *reading) dispersion(chosen []dated) float64 {
	if slices.ContainsFunc(chosen, func(d dated) bool { return d.Months > 1 }) {
		return 1
	}
	// Months without claims are passed over, since a file may date all of a quarter's claims on one day.
	counts := slices.DeleteFunc(Month.count(chosen, r.first, r.last), func(count float64) bool { return count == 0 })
	var squares, sum float64
	for i := 1; i < len(counts); i++ {
		squares += (counts[i] - counts[i-1]) * (counts[i] - counts[i-1])
		sum += counts[i] + counts[i-1]
	}
	if len(counts) < 12 && len(counts) == len(chosen) { // too few dates to tell noise from the trend itself
		return 1
	}
	return max(squares/max(sum, 1), 1)
}

// adjustCounts treats a column that has the number of claims in each period as [reading.countPeriods]
// treats the counts that it makes: it looks for a trend, and scales the counts to the last year's exposure.
func (r *reading) adjustCounts(rows []claim) error {
	const fewestRows = 4 // fewer leave next to nothing from which to estimate the dispersion
	exposures, err := r.exposures(func(i int) int { return r.calendar.days[rows[i].day].Year })
	if err != nil {
		return err
	}
	if order, latest, subject := r.latestRows(rows); len(rows) >= fewestRows && latest < len(rows) {
		counts, weights := make([]float64, len(order)), make([]float64, len(order))
		for i, row := range order {
			counts[i], weights[i] = r.Values[row], exposures[row]
		}
		r.checkTrend(counts, weights, latest, dispersionAboutLine(counts, weights), subject)
	}
	if r.Exposure != nil {
		scaleCounts(r.Values, exposures)
	}
	return nil
}

// latestRows puts the rows of a column of counts in the order of time, and says how many of them are the
// last year's. If the rows have no dates, it keeps the file's order and takes about the last fifth.
// In a long column that is a multiple of 12 rows, so that monthly or quarterly seasons cancel out.
func (r *reading) latestRows(rows []claim) (order []int, latest int, subject string) {
	order = make([]int, len(rows))
	for i := range order {
		order[i] = i
	}
	dates := r.calendar
	if dates == nil && r.anyDateAt() >= 0 {
		dates, _ = r.reader.calendarOf(r, r.anyDateAt()) // dates that cannot be read are only of no help
	}
	if slices.ContainsFunc(rows, func(c claim) bool { return dates.dayOf(c.row) < 0 }) {
		if latest = max(len(rows)/5, 1); len(rows) >= 24 {
			latest = 12 * max(latest/12, 1)
		}
		return order, latest, fmt.Sprintf("the last %s, from %s, %s", english.Plural(latest, "row", ""), r.where(rows[len(rows)-latest].row), english.PluralWord(latest, "has", "have"))
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(dates.dayOf(rows[a].row), dates.dayOf(rows[b].row)) })
	dayAt := func(i int) *day { return &dates.days[dates.dayOf(rows[order[i]].row)] }
	last := dayAt(len(order) - 1)
	for latest < len(order) && dayAt(len(order)-1-latest).start.After(last.start.AddDate(-1, 0, 1)) {
		latest++
	}
	return order, latest, "the last year, to " + last.LastDay().Format(time.DateOnly) + ", has"
}

// dispersionAboutLine estimates the ratio of the counts' variance to their mean, from their residuals
// about a straight line. Successive differences would take a steep trend in a few yearly counts for noise.
func dispersionAboutLine(counts, exposures []float64) float64 {
	times := floats.Span(make([]float64, len(counts)), 0, 1)
	rates := floats.DivTo(make([]float64, len(counts)), counts, exposures)
	intercept, slope := stat.LinearRegression(times, rates, exposures, false)
	squares := 0.0
	for i, rate := range rates {
		residual := rate - intercept - slope*times[i]
		squares += exposures[i] * residual * residual
	}
	if mean := stat.Mean(rates, exposures); mean > 0 {
		return max(squares/float64(len(counts)-2)/mean, 1)
	}
	return 1
}
