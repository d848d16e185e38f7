package claims

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"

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

// count returns the number of claims in each period from one day's to another's.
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
	exposures, err := r.exposures()
	if err != nil {
		return err
	}
	r.checkTrend(chosen, exposures)
	if r.Exposure != nil {
		scaleCounts(r.Values, exposures)
	}
	r.summariseCounts(claims)
	return nil
}

func (r *reading) textOf(d *day) string { return tabular.Text(r.cell(r.dateAt, d.row)) }

// lastExposedYear returns the year to whose exposure the counts are scaled.
func (r *Request) lastExposedYear() int { return slices.Max(slices.Collect(maps.Keys(r.Exposure))) }

// exposures returns each period's exposure as a share of the last year's, or 1 without the key exposure.
func (r *reading) exposures() ([]float64, error) {
	shares := slices.Repeat([]float64{1}, len(r.Values))
	for i := 0; r.Exposure != nil && i < len(shares); i++ {
		// A week that starts before the first day has the exposure of that day's year.
		year := max(r.Per.start(r.Per.number(r.first)+i).Year(), r.first.Year())
		if r.Exposure[year] == 0 {
			return nil, fmt.Errorf("exposure lacks the year %d; give it every year from %d to %d, or narrow the dates with from and to", year, r.first.Year(), r.last.Year())
		}
		shares[i] = r.Exposure[year] / r.Exposure[r.lastExposedYear()]
	}
	return shares, nil
}

// scaleCounts makes the counts what they would have been at the last year's exposure. Each exposure w is a share of that year's.
//
// Suppose that a period's count c is Poisson with the mean w m θ, where θ varies from period to period
// with the mean 1 and the variance v. Then c / w has the mean m, but its variance is m / w + m² v, while
// a count at full exposure has the variance m + m² v. So each count becomes
//
//	m + (c / w - m) √((m + m² v) / (m / w + m² v)),
//
// with m and v estimated by their moments. For a large book that is about c / w. For a small book it
// keeps the noise of the smallest years from being multiplied too.
func scaleCounts(counts, exposures []float64) {
	m := floats.Sum(counts) / floats.Sum(exposures)
	excess := 0.0 // of the squared deviations over what Poisson counts would give
	for i, w := range exposures {
		excess += (counts[i]-w*m)*(counts[i]-w*m) - w*m
	}
	mixing := max(excess, 0) / floats.Dot(exposures, exposures) // m² v
	for i, w := range exposures {
		counts[i] = max(m+(counts[i]/w-m)*math.Sqrt((m+mixing)/(m/w+mixing)), 0)
	}
	correction := m * float64(len(counts)) / floats.Sum(counts) // which makes their mean exactly m
	for i, count := range counts {
		counts[i] = tidy(count*correction, count*correction)
	}
}

// checkTrend stops if the last year's rate of claims is clearly far from the pooled rate, as it is
// when a book has grown or its latest claims are not yet reported.
//
// If the rate is constant, the last year has a binomial share p of the n claims, where p is its
// share of the exposure. For x claims in that year, the deviance
//
//	2 x log(x / np) + 2 (n - x) log((n - x) / (n - np))
//
// is then about φ times a chi-squared variable with one degree of freedom, where φ is the ratio of
// the counts' variance to their mean (McCullagh and Nelder, Generalized Linear Models, 1989, section 4.5).
func (r *reading) checkTrend(chosen []dated, exposures []float64) {
	const (
		farAbove, farBelow = 1.4, 0.625 // times the pooled rate, so about half more or less
		clearDeviance      = 12         // which chance exceeds once in 2,000 times
	)
	earlier := len(r.Values) - periodsInYear[r.Per]
	if earlier <= 0 {
		return
	}
	n, x := floats.Sum(r.Values), floats.Sum(r.Values[earlier:])
	expected := n * floats.Sum(exposures[earlier:]) / floats.Sum(exposures)
	term := func(observed, expected float64) float64 {
		if observed == 0 {
			return 0
		}
		return 2 * observed * math.Log(observed/expected)
	}
	if x > farBelow*expected && x < farAbove*expected || term(x, expected)+term(n-x, n-expected) < clearDeviance*r.dispersion(chosen) {
		return
	}
	remedy := "if the book has grown, give exposure by year, as in exposure = { 2023 = 900, 2024 = 1000 }, or keep only the years like the last with from"
	if x < expected {
		remedy = "if the latest claims are not all reported yet, leave those years out with to; if the book has shrunk, give exposure by year, or keep only the years like the last with from"
	}
	if r.Exposure != nil {
		remedy = "exposure does not explain that, so mend it, or narrow the dates with from and to"
	}
	r.doubt(Trend, "the pooled rate is the one to expect", "the last year, to %s, has %s claims, where the rate of all the years together gives %s; %s",
		r.last.Format(time.DateOnly), Figure(x), Figure(math.Round(expected)), remedy)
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
