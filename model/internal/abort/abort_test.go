package abort_test

import (
	"slices"
	"testing"

	"github.com/finetti/finetti/model/internal/abort"
)

func TestBisectFailsOnlyTheItemsThatFailAlone(t *testing.T) {
	const n, mostTogether = 11, 3
	bad := []int{0, 6, 7}
	var solved, failed []int
	abort.Bisect(n, func(from, to int) {
		if to-from > mostTogether || slices.ContainsFunc(bad, func(i int) bool { return from <= i && i < to }) {
			abort.Withf("items %d to %d fail", from, to)
		}
		for i := from; i < to; i++ {
			solved = append(solved, i)
		}
	}, func(item int, _ error) { failed = append(failed, item) })
	if !slices.Equal(failed, bad) || !slices.Equal(solved, []int{1, 2, 3, 4, 5, 8, 9, 10}) {
		t.Errorf("solved %v and failed %v", solved, failed)
	}
}
