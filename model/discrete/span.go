package discrete

import (
	"math"

	"github.com/finetti/finetti/internal/kernel"
)

// far stands for a level or amount with no bound. Sums of a few do not overflow,
// and it is exact as a float.
const far = math.MaxInt/8 + 1

// span is the levels from lo up to but not including hi.
type span struct{ lo, hi int }

var everywhere = span{0, far}

func (s span) empty() bool { return s.lo >= s.hi }

func (s span) len() int { return max(s.hi-s.lo, 0) }

func (s span) shift(by int) span { return span{s.lo + by, s.hi + by} }

// meet returns the levels in both spans.
func (s span) meet(t span) span { return span{max(s.lo, t.lo), min(s.hi, t.hi)} }

// hull returns the least span that holds both.
func (s span) hull(t span) span {
	switch {
	case t.empty():
		return s
	case s.empty():
		return t
	}
	return span{min(s.lo, t.lo), max(s.hi, t.hi)}
}

// sheet holds one row of values for each quantity. Its first column is level lo.
// It goes by pointer: in a narrow band, copying it costs as much as the arithmetic.
type sheet struct {
	data       []float64
	stride, lo int
}

// from returns the rows from a level up.
func (s *sheet) from(level int) kernel.Matrix {
	return kernel.Matrix{Data: s.data[level-s.lo:], Stride: s.stride}
}

// row returns one quantity at some levels.
func (s *sheet) row(r int, levels span) []float64 {
	return s.data[r*s.stride+levels.lo-s.lo:][:levels.len()]
}

// shift returns the same values, filed under levels that are higher by some steps.
func (s sheet) shift(by int) sheet {
	s.lo += by
	return s
}

// steps converts money that is on the lattice, or a bound in steps, to a level.
func steps(money, unit float64) int {
	return int(min(math.Round(money/unit), far))
}
