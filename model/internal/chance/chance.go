// Package chance makes a random choice.
package chance

import "math/rand/v2"

// Pick draws a position in rows laid end to end, whose weights sum to total.
// Weights below 0 count as 0, and the last above 0 takes whatever is left over.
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
