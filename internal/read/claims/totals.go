package claims

import (
	"maps"
	"math"
	"slices"
	"sort"

	"github.com/dustin/go-humanize/english"
	"gonum.org/v1/gonum/floats"
)

// A total among the claims is a claim as large as all of them, so this file looks for
// one in three ways: a row that calls itself a total, a value that is the sum of all
// others, and one that is the sum of a run of rows just above or below it. Small files
// of round numbers hold such sums by chance, so a run counts only if that is unlikely.

// label is a row that calls itself a total.
type label struct {
	index int // of its value
	text  string
}

const mostLabels = 10_000

// fewestTerms is the least number of values whose sum is unlikely to be another by chance.
const fewestTerms = 3

func (r *reader) warnOfTotals() {
	values := r.Values
	totals, least := map[int]bool{}, floats.Min(values)
	for _, l := range r.labelled {
		if values[l.index] > least { // as a total of any others is
			totals[l.index] = true
		}
	}
	labelled := len(totals)
	s := newSums(values)
	largest := floats.MaxIdx(values)
	sumOfRest := len(values) > fewestTerms && s.matches(values[largest], floats.Sum(values)-values[largest], len(values)-1)
	if sumOfRest {
		totals[largest] = true
	}
	if !r.Counts {
		for _, backward := range []bool{false, true} {
			s.findRuns(backward, totals)
		}
	}

	var lines []string
	for _, i := range slices.Sorted(maps.Keys(totals)) {
		lines = append(lines, r.file.Where(r.lines[i]))
	}
	remedy := "remove it"
	if len(lines) > 1 {
		remedy = "remove them"
	}
	if labelled == len(totals) {
		remedy += `, or add leave_out = "total"`
	}
	const shown = 8
	switch {
	case len(lines) == 1 && sumOfRest && largest == len(values)-1:
		r.warnf("%s is the sum of all above it; if it is a total and no observation, %s", lines[0], remedy)
	case len(lines) == 1 && sumOfRest:
		r.warnf("%s is the sum of all the others; if it is a total and no observation, %s", lines[0], remedy)
	case len(lines) == 1:
		r.warnf("%s looks like a total of other rows; if it is no observation, %s", lines[0], remedy)
	case len(lines) > shown:
		lines = append(lines[:shown], english.Plural(len(lines)-shown, "other", ""))
		fallthrough
	case len(lines) > 1:
		r.warnf("%s look like totals of other rows; if they are no observations, %s", english.WordSeries(lines, "and"), remedy)
	}
}

// sums compares values with sums of others.
type sums struct {
	values []float64
	grain  float64 // the greatest common divisor of the values, down to a hundredth
}

func newSums(values []float64) *sums {
	var divisor int64
	for _, x := range values {
		for cents := int64(math.Round(min(x*100, 1e18))); cents != 0; {
			divisor, cents = cents, divisor%cents
		}
	}
	return &sums{values, max(float64(divisor), 1) / 100}
}

// greatestShare is the most of a total that rounding can account for.
const greatestShare = 0.02

// slack is how far a total of some terms can be from their sum, since it or they may be rounded.
func (s *sums) slack(total float64, terms int) float64 {
	roundedTo := 0.01
	for roundedTo < total && math.Abs(total-10*roundedTo*math.Round(total/(10*roundedTo))) < 1e-6 {
		roundedTo *= 10
	}
	return min(roundedTo/2+min(s.grain, 1)*math.Sqrt(float64(terms)), greatestShare*total)
}

func (s *sums) matches(total, sum float64, terms int) bool {
	miss := math.Abs(total - sum)
	return miss < greatestShare*total && miss <= s.slack(total, terms)
}

// width is that of the range of sums that would match a total.
func (s *sums) width(total float64, terms int) float64 { return max(2*s.slack(total, terms), s.grain) }

// findRuns adds to totals each value that is the sum of a run before it, or after it if backward.
// It also finds a grand total of those.
func (s *sums) findRuns(backward bool, totals map[int]bool) {
	n := len(s.values)
	index := func(i int) int {
		if backward {
			return n - 1 - i
		}
		return i
	}
	before := make([]float64, n+1) // the sum of the first i values
	for i := range n {
		before[i+1] = before[i] + s.values[index(i)]
	}
	mean := before[n] / float64(n)
	large := float64(floats.Count(func(x float64) bool { return x > mean }, s.values))
	start, subtotals, found := 0, 0.0, 0 // the place after the last total; and the sum and number of those
	for i := range n {
		x := s.values[index(i)]
		terms := i - start
		isTotal := terms > 0 && s.matches(x, before[i]-before[start], terms)
		if isTotal && found == 0 {
			chance := s.width(x, terms) / x
			isTotal = terms >= fewestTerms && chance < 0.05 || terms == 2 && chance < 0.01
		}
		if !isTotal && x > mean { // a run from anywhere, which any large value has a chance to match
			from := sort.SearchFloat64s(before[:i], before[i]-x-s.slack(x, 1))
			terms = i - from
			if terms >= fewestTerms && s.matches(x, before[i]-before[from], terms) {
				isTotal = large*s.width(x, terms)*float64(terms)/x < 0.005
			}
		}
		switch {
		case found > 1 && s.matches(x, subtotals, found):
			totals[index(i)] = true
			subtotals, found = 0, 1
		case isTotal:
			totals[index(i)] = true
			subtotals += x
			found++
		}
		if totals[index(i)] {
			start = i + 1
		}
	}
}
