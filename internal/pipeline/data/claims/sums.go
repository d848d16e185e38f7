package claims

import (
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"
)

// This file finds totals by arithmetic alone: a value that is the sum of all the others, or of a run
// of values just above or below it, exactly or rounded. Small files of round numbers hold such sums
// by chance, so each sum is weighed by the chance that a value would match so closely by accident.
// The thresholds were chosen so that random clean books very seldom have an unlikely sum, as the tests measure.

// sum is a value that equals the sum of others.
type sum struct {
	index      int
	isUnlikely bool // whether chance is too unlikely an explanation, so that the match alone stops the run
	isCertain  bool // whether it is the sum of all the other values, and there are many of them
}

// fewestTerms is the least number of values whose sum is unlikely to equal another value by chance.
const fewestTerms = 3

// findSums looks for a sum of all the other values, and for sums of runs unless the values are counts.
// It may reverse the values. Room is scratch space, and must have one more item than values has.
func findSums(values []float64, areCounts bool, room []float64) (found []sum) {
	const (
		manyTerms  = 10
		leastCount = 10 // a smaller count is too often the sum of the others by chance
		unlikely   = 0.005
	)
	if len(values) < fewestTerms {
		return nil
	}
	s := newSums(values)
	largest, last := floats.MaxIdx(values), len(values)-1
	if x, rest := values[largest], floats.Sum(values)-values[largest]; s.matches(x, rest, last) && (!areCounts || x >= leastCount) {
		terms := floats.Count(func(x float64) bool { return x != 0 }, values) - 1
		isUnlikely := terms >= fewestTerms && (largest == 0 || largest == last || s.chance(x, rest, terms) < unlikely)
		found = append(found, sum{largest, isUnlikely, isUnlikely && terms >= manyTerms})
	}
	if !areCounts {
		found = append(found, s.findRuns(values, room)...)
		slices.Reverse(values)
		for _, run := range s.findRuns(values, room) {
			run.index = last - run.index
			found = append(found, run)
		}
	}
	// The strongest evidence about a value comes last.
	slices.SortStableFunc(found, func(a, b sum) int { return a.strength() - b.strength() })
	return found
}

func (s sum) strength() (n int) {
	for _, holds := range []bool{s.isUnlikely, s.isCertain} {
		if holds {
			n++
		}
	}
	return n
}

// sums compares values with sums of other values.
type sums struct {
	values    []float64
	grain     float64             // the greatest common divisor of the values, down to a hundredth
	multiples map[float64]float64 // how many of the values are multiples of each power of ten
}

func newSums(values []float64) *sums {
	var divisor int64
	for i := 0; i < len(values) && divisor != 1; i++ {
		if math.IsNaN(values[i]) {
			continue
		}
		for cents := int64(math.Round(min(math.Abs(values[i])*100, 1e18))); cents != 0; {
			divisor, cents = cents, divisor%cents
		}
	}
	return &sums{values, max(float64(divisor), 1) / 100, map[float64]float64{}}
}

// greatestShare is the most of a total that rounding can account for.
const greatestShare = 0.02

func isMultiple(x, of float64) bool { return math.Abs(x-of*math.Round(x/of)) < 1e-6 }

// roundedTo returns the greatest power of ten, from a hundredth, to which a total may have been rounded.
func roundedTo(total float64) float64 {
	power := 0.01
	for power < total && isMultiple(total, 10*power) {
		power *= 10
	}
	return power
}

// slack is how far a total can be from the sum of its terms, since either may have been rounded.
func (s *sums) slack(total float64, terms int) float64 {
	return min(roundedTo(total)/2+min(s.grain, 1)*math.Sqrt(float64(terms)), greatestShare*total)
}

func (s *sums) matches(total, sum float64, terms int) bool {
	miss := math.Abs(total - sum)
	return miss < greatestShare*total && miss <= s.slack(total, terms)
}

// chance returns about the probability that a value of a total's size matches some sum as well as
// the total does. If the match needs rounding, the value must also happen to be as round as the total.
func (s *sums) chance(total, sum float64, terms int) float64 {
	if math.Abs(total-sum) < s.grain/2 {
		return s.grain / total
	}
	power := roundedTo(total)
	if _, known := s.multiples[power]; !known {
		s.multiples[power] = float64(floats.Count(func(x float64) bool { return isMultiple(x, power) }, s.values))
	}
	asRound := min(max(s.grain/power, (s.multiples[power]-1)/float64(len(s.values))), 1)
	return asRound * max(2*s.slack(total, terms), s.grain) / total
}

// findRuns returns each value that is the sum of a run before it, and any grand total of those values.
func (s *sums) findRuns(values, before []float64) (found []sum) {
	// A run from the top of the file has few places in which to match by accident. A run from anywhere has many.
	const unlikelyFromTop, unlikelyFromAnywhere = 0.002, 0.0005
	before[0] = 0 // before[i] is the sum of the first i values
	floats.CumSum(before[1:], values)
	mean := before[len(values)] / float64(len(values))
	large := 0.0 // the number of values above the mean
	for _, x := range values {
		large += float64(math.Float64bits(mean-x) >> 63) // this takes the sign bit, because a branch here is mispredicted too often
	}
	var (
		start      int     // the place after the last total
		subtotals  float64 // the sum of the totals since any grand total
		totals     int     // the number of those totals
		weak       int     // the place of the last sum from the top that could be an accident
		weakChance float64
	)
	leastFromAnywhere := max(mean, large*s.grain*fewestTerms/unlikelyFromAnywhere) // under this, even an exact match could be chance
	for i, x := range values {
		terms, run := i-start, before[i]-before[start]
		if x <= leastFromAnywhere && run > 2*x && weak == 0 && totals < 2 { // as for nearly every claim
			continue
		}
		isTotal := terms > 0 && s.matches(x, run, terms)
		if isTotal && start == 0 {
			chance := s.chance(x, run, terms)
			if isTotal = terms > 1 && chance < unlikelyFromTop; !isTotal && terms > 1 {
				found, weak, weakChance = append(found, sum{index: i}), i, chance
			}
		} else if start == 0 && weak > 0 && i > weak+1 {
			// A second total, of the run since a weak match, confirms them both.
			terms, run = i-weak-1, before[i]-before[weak+1]
			if isTotal = s.matches(x, run, terms) && weakChance*s.chance(x, run, terms) < unlikelyFromTop/10; isTotal {
				found, subtotals, totals = append(found, sum{index: weak, isUnlikely: true}), values[weak], 1
			}
		}
		if !isTotal && x > leastFromAnywhere {
			from := sort.SearchFloat64s(before[:i], before[i]-x-s.slack(x, 1))
			terms, run = i-from, before[i]-before[from]
			isTotal = terms >= fewestTerms && s.matches(x, run, terms) && large*float64(terms)*s.chance(x, run, terms) < unlikelyFromAnywhere
		}
		switch {
		case totals > 1 && s.matches(x, subtotals, totals):
			subtotals, totals = 0, 0
		case isTotal:
			subtotals, totals = subtotals+x, totals+1
		default:
			continue
		}
		found, start = append(found, sum{index: i, isUnlikely: true}), i+1
	}
	return found
}
