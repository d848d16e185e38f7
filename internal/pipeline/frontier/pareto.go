package frontier

// This file finds the Pareto frontier of ruin against an objective.
//
// It sorts the points by ruin, and keeps each point whose cost is below the cost of every earlier point. See H. T.
// Kung, F. Luccio and F. P. Preparata, "On finding the maxima of a set of vectors", Journal of the ACM 22(4),
// 1975, 469-476.

import (
	"cmp"
	"math"
	"slices"
)

// Significant rounds x to 40 bits, which is about 12 digits, so that two rules which differ
// only by rounding error count as tied.
func Significant(x float64) float64 {
	const dropped = 1 << 12
	if math.IsInf(x, 0) || math.IsNaN(x) {
		return x
	}
	return math.Float64frombits((math.Float64bits(x) + dropped/2) &^ (dropped - 1))
}

// Pareto returns the points that no other point dominates, from the least ruin up. One point dominates another if
// it is better in ruin or in cost, and worse in neither. Tied points keep their order, and only the first of them
// is returned unless ties is set. Pareto reorders the slice points.
func Pareto[T any](points []T, of func(T) (ruin, cost float64), ties bool) (front []T) {
	order := func(a, b T) (byRuin, byCost int) {
		ruinA, costA := of(a)
		ruinB, costB := of(b)
		return cmp.Compare(Significant(ruinA), Significant(ruinB)), cmp.Compare(Significant(costA), Significant(costB))
	}
	slices.SortStableFunc(points, func(a, b T) int { return cmp.Or(order(a, b)) })
	for i, p := range points {
		if i == 0 {
			front = append(front, p)
			continue
		}
		byRuin, byCost := order(p, front[len(front)-1])
		if byCost < 0 || ties && byRuin == 0 && byCost == 0 {
			front = append(front, p)
		}
	}
	return front
}
