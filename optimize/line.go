package optimize

// A line is the points that differ in only one key. Its best point is usually where it meets the constraint, and
// the logarithm of ruin is nearly linear in a level of surplus (the Cramér-Lundberg approximation). So from x,
// with ruin ψ, the search tries
//
//	x + log(q / ψ) / slope,
//
// where the slope of log ψ is taken between two points of the line (the secant rule). Until the line has two
// points, the slope comes from the best line so far. Where the constraint does not bind, the search brackets the
// optimum with steps that double, and then bisects, as in J. L. Bentley and A. C.-C. Yao, "An almost optimal
// algorithm for unbounded searching", Information Processing Letters 5(3), 1976, 82-87.

import (
	"math"
	"slices"
)

const (
	coarseSteps = 256 // along a real key, the steps that double start at 1/coarseSteps of the range
	secantSteps = 12  // the most secant steps on a line, after which bisection is surer
)

// trend is what the best line so far has shown about one key. It guides the first steps on the next line.
type trend struct {
	slope    float64 // the change in log ruin over the key's whole range; 0 if it is not known
	hasSlack bool    // whether the line's best point lies inside the constraint, and not on it
}

// lineSearch is the state of the search of one line.
type lineSearch struct {
	goal *goal
	ruler
	wait    waiter
	through point
	met     []*trial // the trials on this line whose ruin is above 0

	best   *trial
	at     int // the position of best
	lo, hi int // the bracket: the nearest positions known to be worse, or the positions just outside the range
}

// slide searches the line through p along the key dim, and returns a local optimum. It returns nil if it meets no
// valid point.
func (g *goal) slide(wait waiter, p point, dim int) *trial {
	r := g.ruler(dim)
	l := lineSearch{goal: g, ruler: r, wait: wait, through: p, at: r.position(p), lo: -1, hi: r.size}
	l.best = l.try(l.at)
	step, secants := 1, 0
	if g.spec.Over[dim].Real {
		step = r.size / coarseSteps
		if g.isFine { // the optimum is already near
			step /= coarseSteps
		}
	}
	for l.hi-l.lo > 2 && !l.isNarrowEnough() {
		next, isSecant := l.towardsConstraint()
		switch {
		case isSecant && secants < secantSteps:
			secants++
			l.probe(next)
		case l.hi == l.size && l.at < l.hi-1:
			if l.probe(min(l.at+step, l.hi-1)) {
				step *= 2
			}
		case l.lo < 0 && l.at > 0:
			if l.probe(max(l.at-step, 0)) {
				step *= 2
			}
		case l.best == nil:
			return nil
		case l.hi-l.at > l.at-l.lo:
			l.probe((l.at + l.hi) / 2)
		default:
			l.probe((l.lo + l.at + 1) / 2)
		}
	}
	if l.best == g.best || g.trends[dim].slope == 0 {
		_, binds := l.bindingEnd()
		g.trends[dim] = trend{slope: l.slope() * float64(l.size), hasSlack: !binds && g.infeasibility(l.best) == 0}
	}
	return l.best
}

func (l *lineSearch) try(i int) *trial {
	t := l.goal.try(l.wait, l.moved(l.through, i))
	if t != nil && t.result.Err == nil && t.upperRuin > 0 {
		l.met = append(l.met, t)
	}
	return t
}

// probe tries a position within the bracket and narrows the bracket. It reports whether the position is the best
// so far.
func (l *lineSearch) probe(i int) bool {
	t := l.try(i)
	improved := l.goal.better(t, l.best)
	switch {
	case improved && i > l.at:
		l.lo = l.at
	case improved:
		l.hi = l.at
	case i > l.at:
		l.hi = i
	default:
		l.lo = i
	}
	if improved {
		l.best, l.at = t, i
	}
	return improved
}

// slack returns log(q / ψ), where ψ is the trial's ruin. It lowers q slightly, so that a step aimed at q lands on
// the feasible side despite the error of ψ.
func (l *lineSearch) slack(t *trial) float64 {
	return math.Log(l.goal.maxRuin * (1 - t.precision/4) / t.upperRuin)
}

// nearest returns the two trials whose ruin probabilities are nearest to q and differ from each other, the nearer
// first.
func (l *lineSearch) nearest() (first, second *trial) {
	for _, t := range l.met {
		switch {
		case first == nil || math.Abs(l.slack(t)) < math.Abs(l.slack(first)):
			first, second = t, first
		case t.upperRuin == first.upperRuin:
		case second == nil || math.Abs(l.slack(t)) < math.Abs(l.slack(second)):
			second = t
		}
	}
	return first, second
}

// slope returns the change in log ruin from one position to the next, near q.
func (l *lineSearch) slope() float64 {
	a, b := l.nearest()
	if b == nil {
		return l.goal.trends[l.dim].slope / float64(l.size)
	}
	return math.Log(b.upperRuin/a.upperRuin) / float64(l.position(b.point)-l.position(a.point))
}

// bindingEnd returns an end of the bracket that would beat the best point but for its ruin.
func (l *lineSearch) bindingEnd() (end int, found bool) {
	if l.goal.infeasibility(l.best) > 0 {
		return 0, false
	}
	i := slices.IndexFunc(l.met, func(t *trial) bool {
		end = l.position(t.point)
		return (end == l.lo || end == l.hi) && t.upperRuin > l.goal.maxRuin && t.cost <= l.best.cost
	})
	return end, i >= 0
}

// towardsConstraint returns the next position to try. That is the last feasible position according to the secant
// rule, moved if necessary into the untried part of the bracket. It reports false if the constraint seems not to
// bind.
func (l *lineSearch) towardsConstraint() (int, bool) {
	from, _ := l.nearest()
	slope := l.slope()
	if from == nil || slope == 0 || l.best.violation > 0 || l.goal.maxRuin == 0 || l.goal.maxRuin >= 1 {
		return 0, false
	}
	riskier := int(math.Copysign(1, slope))
	direction := riskier
	end, binds := l.bindingEnd()
	switch isOpen := riskier > 0 && l.hi == l.size || riskier < 0 && l.lo < 0; {
	case binds:
		direction = int(math.Copysign(1, float64(end-l.at)))
	case l.best.upperRuin > l.goal.maxRuin:
		direction = -riskier
	case !isOpen || l.goal.trends[l.dim].hasSlack:
		return 0, false
	}
	least, most := l.at+1, l.hi-1
	if direction < 0 {
		least, most = l.lo+1, l.at-1
	}
	crossing := float64(l.position(from.point)) + l.slack(from)/slope
	feasible := float64(riskier) * math.Floor(float64(riskier)*crossing)
	if binds && (feasible < float64(least-1) || feasible > float64(most+1)) { // the secant has left the bracket
		return (least + most) / 2, true
	}
	return int(max(float64(least), min(feasible, float64(most)))), least <= most
}

// isNarrowEnough reports whether the line search can stop. It can stop when it has found the constraint, or when
// the bracket on a real key is as narrow as the precision of the trials can resolve. Where the constraint does not
// bind, the objective is smooth at its optimum, so an error e in the objective leaves the position of the optimum
// uncertain by about √e.
func (l *lineSearch) isNarrowEnough() bool {
	// The objective of an exact scenario counts as having the precision tied. The bracket is narrowed well past
	// the width that the precision calls for, by one factor at the constraint and by another at a smooth optimum.
	const tied, bindingFactor, smoothFactor = 1e-12, 20, 100
	end, binds := l.bindingEnd()
	if binds && (end == l.at-1 || end == l.at+1) {
		return true
	}
	if l.best == nil || !l.goal.spec.Over[l.dim].Real {
		return false
	}
	precision := max(l.best.precision, tied)
	if binds {
		gap := math.Abs(float64(end-l.at)) / float64(l.size)
		return l.best.upperRuin >= l.goal.maxRuin*(1-precision/2) || gap < precision/bindingFactor
	}
	return float64(l.hi-l.lo)/float64(l.size) < math.Sqrt(precision)/smoothFactor
}
