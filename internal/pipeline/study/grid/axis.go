package grid

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/finetti/finetti/internal/base/input"
	"github.com/finetti/finetti/internal/base/notation"
	"github.com/finetti/finetti/model"
)

// Axis is the values that one key takes.
type Axis struct {
	Key model.Key
	Series
	Table string // the table in which it stands: "sweep" or "optimize.over"
	// AwaitsUnit holds a searched range of money that states no step, since its step will be the unit.
	// Until the unit is chosen, the series lists the two ends.
	AwaitsUnit *Span
}

// Span describes a range, which includes both its ends. It has at most one of Step and Count.
type Span struct{ From, To, Step, Count float64 }

// SetRange gives the axis a range. If the range has neither a step nor a count, the step depends on its use. A
// sweep, or a search over whole numbers, goes in steps of 1. A search over money will go in steps of the unit,
// once that is chosen. Any other search takes every number in the range.
func (a *Axis) SetRange(span Span) (err error) {
	isOpen := span.Step == 0 && span.Count == 0
	if isOpen && (a.Table == "sweep" || a.Key.Whole) {
		span.Step = 1
	}
	a.Series, err = NewRange(span)
	if span.Step == 0 && isOpen && a.Key.Money {
		a.Series, a.AwaitsUnit = NewList([]any{span.From, span.To}), &span
	}
	return err
}

// SharesPasses reports whether one pass of an engine can answer all the axis's values.
// The assignment to shards depends on it, so its answer for a key must not change.
func (a *Axis) SharesPasses() bool {
	name, _, _ := strings.Cut(a.Key.Name, ".")
	return slices.Contains([]string{"surplus", "horizon", "counter", "first_wait"}, name)
}

// Names returns the key of each axis.
func Names(axes []Axis) []string {
	names := make([]string, len(axes))
	for i := range axes {
		names[i] = axes[i].Key.Name
	}
	return names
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

// NewList makes a series of the given values.
func NewList(values []any) Series { return Series{list: values, count: len(values)} }

// List returns the values of a list, or nil for a range.
func (s *Series) List() []any { return s.list }

// Step returns the distance between the values of a range.
func (s *Series) Step() float64 { return s.step }

// Len returns the number of values.
func (s *Series) Len() int { return s.count }

// IsRange reports whether the series was given by its ends.
func (s *Series) IsRange() bool { return s.list == nil }

// At returns the i-th value. A range can be asked for values beyond its ends.
func (s *Series) At(i int) any {
	if s.IsRange() {
		x := s.from + float64(i)*s.step
		if s.from < 0 { // the sum cancels digits, so round it to 14 digits of the larger term
			scale := math.Pow(10, 13-math.Floor(math.Log10(max(-s.from, math.Abs(x)))))
			x = math.Round(x*scale)/scale + 0 // adding 0 turns -0 into 0
		}
		return notation.Tidy(x)
	}
	return s.list[i]
}

// Index returns the position of v in a list, or the position of the value nearest to v in a range.
func (s *Series) Index(v any) (int, bool) {
	if s.IsRange() {
		x, ok := notation.Number(v)
		i := math.Round((x - s.from) / s.step)
		return int(i), ok && i >= 0 && i < float64(s.count)
	}
	i := slices.IndexFunc(s.list, func(item any) bool { return plainText(item) == plainText(v) })
	return i, i >= 0
}

// plainText returns a text that is the same for equal values, whatever their letter case.
func plainText(v any) string {
	word, _ := notation.Word(notation.Format(v))
	return word
}

func (s *Series) String() string {
	if s.IsRange() {
		return fmt.Sprintf("%d from %v by %v", s.count, s.from, s.step)
	}
	return plainText(s.list)
}

// NewRange makes a series of the values in a range. With neither a step nor a count, it is Real.
func NewRange(span Span) (Series, error) {
	from, to, step, count := span.From, span.To, span.Step, span.Count
	s := Series{from: from, step: step}
	switch {
	case to < from:
		return s, fmt.Errorf("is empty, because to (%s) is below from (%s); swap them", notation.Format(to), notation.Format(from))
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
		count = math.Floor(notation.Snap((to-from)/step)+1e-9) + 1
	}
	if count > MaxScenarios || math.IsInf(s.step, 0) {
		return s, fmt.Errorf("has %s values, past the limit of 10^9; use a larger step or a shorter range", notation.Format(count))
	}
	s.count = int(count)
	return s, nil
}

// Numeric reports whether every value is a number.
func (s *Series) Numeric() bool {
	return !slices.ContainsFunc(s.list, func(v any) bool {
		_, ok := notation.Number(v)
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
		return notation.Tidy(2*x - sorted[1]), true
	}
	return notation.Tidy(2*x - sorted[last-1]), x == sorted[last]
}
