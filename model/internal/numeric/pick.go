package numeric

import "math/rand/v2"

// Pick draws an index at random, with a probability in proportion to its weight. The weights are the rows laid end
// to end, and total is their sum. A negative weight counts as 0. If the weights sum to less than total, the last
// positive weight takes the remainder.
func Pick(rng *rand.Rand, total float64, rows ...[]float64) (picked int) {
	left := rng.Float64() * total
	at := 0
	for _, weights := range rows {
		for _, w := range weights {
			if w > 0 {
				picked = at
				left -= w
				if left < 0 {
					return picked
				}
			}
			at++
		}
	}
	return picked
}
