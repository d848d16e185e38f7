package lattice

import (
	"math"

	"github.com/finetti/finetti/internal/base/notation"
	"github.com/finetti/finetti/model/internal/kernel"
)

// Unbounded stands for a level, an amount or a number of periods that has no bound. It is small enough that adding
// a few such values does not overflow, and it is exact as a float64.
const Unbounded = math.MaxInt/8 + 1

// Chunk is the number of levels that one core works on at a time, between checks for cancellation.
const Chunk = 64 * kernel.Block

// Steps converts an amount of money that lies on the lattice to a number of steps. It converts +Inf to
// [Unbounded].
func Steps(money, unit float64) int {
	return int(min(math.Round(money/unit), Unbounded))
}

// AtMost returns the highest level that does not exceed an amount of money, or [Unbounded] if amount is nil.
func AtMost(amount *float64, unit float64) int {
	if amount == nil {
		return Unbounded
	}
	return Steps(math.Floor(notation.Snap(*amount/unit)), 1)
}

// Span is the levels from Lo up to but not including Hi.
type Span struct{ Lo, Hi int }

// Solvent is every level from 0 up.
var Solvent = From(0)

// Between returns the levels from lo up to but not including hi.
func Between(lo, hi int) Span { return Span{lo, hi} }

// From returns every level from lo up.
func From(lo int) Span { return Span{lo, Unbounded} }

// Under returns the solvent levels under hi.
func Under(hi int) Span { return Span{0, hi} }

// Only returns the span that holds a single level.
func Only(level int) Span { return Span{level, level + 1} }

// Empty reports whether the span has no level.
func (s Span) Empty() bool { return s.Lo >= s.Hi }

// Len returns the number of levels.
func (s Span) Len() int { return max(s.Hi-s.Lo, 0) }

// Contains reports whether a level is in the span.
func (s Span) Contains(level int) bool { return s.Lo <= level && level < s.Hi }

// Shift returns the span moved up by the given number of steps.
func (s Span) Shift(by int) Span { return Span{s.Lo + by, s.Hi + by} }

// Intersect returns the levels in both spans.
func (s Span) Intersect(t Span) Span { return Span{max(s.Lo, t.Lo), min(s.Hi, t.Hi)} }

// Hull returns the smallest span that holds both s and t.
func (s Span) Hull(t Span) Span {
	switch {
	case t.Empty():
		return s
	case s.Empty():
		return t
	}
	return Span{min(s.Lo, t.Lo), max(s.Hi, t.Hi)}
}

// Tabulate returns a function's value at each level.
func (s Span) Tabulate(f func(level int) float64) []float64 {
	values := make([]float64, s.Len())
	for i := range values {
		values[i] = f(s.Lo + i)
	}
	return values
}
