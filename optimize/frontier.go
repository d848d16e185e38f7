package optimize

import (
	"cmp"
	"slices"
)

// frontier returns the trials that no other beats in ruin or the objective
// without losing in the other.
func frontier(trials []*trial) map[*trial]bool {
	trials = slices.DeleteFunc(slices.Clone(trials), func(t *trial) bool { return t.result.Err != nil })
	order := func(a, b *trial) int {
		return cmp.Or(cmp.Compare(significant(a.ruin), significant(b.ruin)), cmp.Compare(a.cost, b.cost))
	}
	slices.SortFunc(trials, order)
	on := map[*trial]bool{}
	var last *trial
	for _, t := range trials {
		if last == nil || t.cost < last.cost || order(t, last) == 0 {
			on[t], last = true, t
		}
	}
	return on
}
