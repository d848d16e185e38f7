package study

import (
	"fmt"
	"math"
	"slices"

	"github.com/finetti/finetti/internal/input"
	"github.com/finetti/finetti/model"
)

// Axis is the values that one key takes.
type Axis struct {
	Key model.Key
	Series
	table string // where it stands: "sweep" or "optimize.over"
}

// SharesPasses reports whether one pass of an engine can answer all the axis's values.
// The assignment to shards depends on it, so its answer for a key must not change.
func (a *Axis) SharesPasses() bool {
	return slices.Contains([]string{"surplus", "horizon", "counter", "first_wait"}, root(a.Key.Name))
}

// Series is a list of values, or a range that is never written out.
type Series struct {
	list       []any
	from, step float64
	count      int
	// Real marks a range that stands for every number between its ends.
	Real bool
}

// RealSteps is the number of steps in a Real range.
const RealSteps = 1_000_000

// Len returns the number of values.
func (s *Series) Len() int { return s.count }

// IsRange reports whether the series was given by its ends.
func (s *Series) IsRange() bool { return s.list == nil }

// At returns the i-th value. A range goes on beyond its ends.
func (s *Series) At(i int) any {
	if s.IsRange() {
		x := s.from + float64(i)*s.step
		if s.from < 0 { // the sum cancels, so round it to 14 digits of the larger term
			scale := math.Pow(10, 13-math.Floor(math.Log10(max(-s.from, math.Abs(x)))))
			x = math.Round(x*scale)/scale + 0 // adding 0 turns -0 into 0
		}
		return input.Tidy(x)
	}
	return s.list[i]
}

// Index returns the position of v in a list, or of the value nearest it in a range.
func (s *Series) Index(v any) (int, bool) {
	if s.IsRange() {
		x, ok := input.Number(v)
		i := math.Round((x - s.from) / s.step)
		return int(i), ok && i >= 0 && i < float64(s.count)
	}
	i := slices.IndexFunc(s.list, func(item any) bool { return plainText(item) == plainText(v) })
	return i, i >= 0
}

// plainText is the same for equal values, whatever their letter case.
func plainText(v any) string {
	word, _ := input.Word(input.Format(v))
	return word
}

func (s *Series) String() string {
	if s.IsRange() {
		return fmt.Sprintf("%d from %v by %v", s.count, s.from, s.step)
	}
	return plainText(s.list)
}

var rangeKeys = []string{"from", "to", "step", "count"}

func isRange(table map[string]any) bool {
	return slices.ContainsFunc(rangeKeys, func(key string) bool { return table[key] != nil })
}

// readAxes reads [sweep] or [optimize.over].
func (l *loader) readAxes(name string, table map[string]any) []Axis {
	var axes []Axis
	for _, s := range l.flatten(name, table, isRange) {
		step := 1.0
		switch {
		case name == "sweep" || s.key.Whole:
		case s.key.Money:
			step = l.unit()
		default:
			step = 0
		}
		series, ok := l.readSeries(s.where(), s.value, step)
		if !ok {
			l.broken[root(s.key.Name)] = true
			continue
		}
		axes = append(axes, Axis{s.key, series, name})
	}
	return axes
}

// unit returns the lattice step of the first scenario, or 0 if it has no lattice.
func (l *loader) unit() float64 {
	s, _ := l.Grid.Cursor().At(make([]int, 1+len(l.Grid.Axes))) // the probes report its faults
	if s.Time == model.Continuous {
		return 0
	}
	return s.WithDefaults().Unit
}

// readSeries reads a value, list or range. A range that states neither step nor
// count has the given step, and is Real if that is 0.
func (l *loader) readSeries(where string, v any, step float64) (Series, bool) {
	table, isTable := v.(map[string]any)
	if !isTable {
		list := oneOrMore(v)
		if len(list) == 0 {
			l.problems.Addf(where, "is an empty list; give it one value or more")
		}
		return Series{list: list, count: len(list)}, len(list) > 0
	}
	before := len(l.problems)
	l.problems.AddUnknown(where, table, rangeKeys...)
	number := func(key string, b input.Bounds) float64 {
		x, err := b.Read(table[key])
		l.problems.Add(input.Join(where, key), err)
		return x
	}
	from, to := number("from", input.Finite), number("to", input.Finite)
	var count float64
	switch {
	case table["step"] != nil && table["count"] != nil:
		l.problems.Addf(where, "has both step and count; give only one")
	case table["step"] != nil:
		step = number("step", input.Positive)
	case table["count"] != nil:
		count = number("count", input.Counts(1, maxScenarios))
	}
	if len(l.problems) > before {
		return Series{}, false
	}
	series, err := newRange(from, to, step, count)
	if err != nil {
		l.problems.Add(where, err)
		return Series{}, false
	}
	if last := series.At(series.count - 1).(float64); to-last > 1e-6*series.step {
		l.warnings.Addf(where, "ends at %s, because its steps do not land on %s", input.Format(last), input.Format(to))
	}
	return series, true
}

// newRange makes a range of count values, or else one with the given step.
func newRange(from, to, step, count float64) (Series, error) {
	s := Series{from: from, step: step}
	switch {
	case to < from:
		return s, fmt.Errorf("is empty, because to (%s) is below from (%s); swap them", input.Format(to), input.Format(from))
	case to == from:
		s.step, count = 1, 1
	case count == 1:
		return s, fmt.Errorf("needs a count of 2 or more to include both ends")
	case count > 0:
		s.step = (to - from) / (count - 1)
	case step == 0:
		s.step = (to - from) / RealSteps
		s.Real = true
		count = RealSteps + 1
	default:
		count = math.Floor(input.Snap((to-from)/step)+1e-9) + 1
	}
	if count > maxScenarios || math.IsInf(s.step, 0) {
		return s, fmt.Errorf("has %s values, past the limit of 10^9; use a larger step or a shorter range", input.Format(count))
	}
	s.count = int(count)
	return s, nil
}

// Numeric reports whether every value is a number.
func (s *Series) Numeric() bool {
	return !slices.ContainsFunc(s.list, func(v any) bool {
		_, ok := input.Number(v)
		return !ok
	})
}

// Beyond returns a value one step outside the series, if position i is at an end
// of a range, or is the least or greatest of three or more listed numbers.
func (s *Series) Beyond(i int) (any, bool) {
	if s.IsRange() {
		if i == 0 {
			return s.At(-1), s.count > 1
		}
		return s.At(i + 1), i == s.count-1
	}
	numbers, err := input.Finite.ReadList(s.list)
	sorted := slices.Compact(slices.Sorted(slices.Values(numbers)))
	if err != nil || len(sorted) < 3 {
		return nil, false
	}
	x := numbers[i]
	last := len(sorted) - 1
	if x == sorted[0] {
		return input.Tidy(2*x - sorted[1]), true
	}
	return input.Tidy(2*x - sorted[last-1]), x == sorted[last]
}
