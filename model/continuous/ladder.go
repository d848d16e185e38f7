package continuous

import (
	"cmp"
	"errors"
	"math"

	"github.com/finetti/finetti/internal/abort"
	"github.com/finetti/finetti/internal/failure"
)

// ladder is the slabs of one medium, each twice as wide as the one before.
type ladder struct {
	*medium
	thinnest float64
	rungs    []*slab
	whole    int // the rung that stands for the layer
	endless  bool
}

// mostDoublings spans any ratio of rates that floating point can hold apart.
const mostDoublings = 400

var (
	errUnsettled = failure.NoConvergence("the values did not settle; the rates are too far apart, or the premium too close to the mean claims")
	errOverflow  = errors.New("a value is too large for floating point; count money or time in other units")
)

func (w *workspace) rung(l *ladder, k int) *slab {
	if k > mostDoublings {
		abort.With(errUnsettled)
	}
	if l.rungs == nil {
		l.rungs = []*slab{w.thin(l.medium, l.thinnest)}
	}
	for len(l.rungs) <= k {
		last := l.rungs[len(l.rungs)-1]
		l.rungs = append(l.rungs, w.stack(last, last).conserve())
	}
	return l.rungs[k]
}

// layer returns a ladder that reaches a finite width.
func (w *workspace) layer(m *medium, width float64) *ladder {
	const fewest = 3 // doublings, which thin out the series' error in high grades
	if math.IsInf(m.norm*width/thinness, 1) {
		abort.With(errOverflow)
	}
	_, k := math.Frexp(m.norm * width / thinness)
	k = max(k, fewest)
	return &ladder{medium: m, thinnest: math.Ldexp(width, -k), whole: k}
}

// endless returns a ladder that is so wide that doubling it changes nothing of
// what is seen from one side: its turns, and its crossings times their values.
func (w *workspace) endless(m *medium, seen func(*slab) (turn, cross *matrix), values *matrix) *ladder {
	l := &ladder{medium: m, thinnest: thinness / cmp.Or(m.norm, 1), endless: true}
	var lastTurn, lastFar *matrix
	for ; ; l.whole++ {
		turn, cross := seen(w.rung(l, l.whole))
		far := w.product(cross, values)
		if l.whole > 0 && turn.settled(lastTurn) && far.settled(lastFar) {
			return l
		}
		lastTurn, lastFar = turn, far
	}
}

func fromBelow(s *slab) (turn, cross *matrix) { return s.turnDown, s.crossUp }

func fromAbove(s *slab) (turn, cross *matrix) { return s.turnUp, s.crossDown }

// reach returns the rung that holds a height above the ladder's foot.
func (w *workspace) reach(l *ladder, height float64) int {
	k := l.whole
	for l.endless && math.Ldexp(l.thinnest, k-1) < height {
		k++
	}
	w.rung(l, k)
	return k
}

// within returns the values by phase at a height in rung k, by bisection.
func (w *workspace) within(l *ladder, k int, height float64, e ends) *matrix {
	for ; k > 0 && height > 0; k-- {
		lower, upper := w.halves(l.rungs[k], e)
		if e = lower; height >= math.Ldexp(l.thinnest, k-1) {
			e, height = upper, height-math.Ldexp(l.thinnest, k-1)
		}
	}
	values := w.zeros(l.slope.rows, e.bottom.cols)
	values.put(0, 0, w.accumulate(w.product(l.rungs[k].crossUp, e.top), l.rungs[k].turnDown, e.bottom))
	values.put(len(l.up), 0, e.bottom)
	if height == 0 {
		return values
	}
	return w.exponential(l.slope, height, values, l.terms())
}
