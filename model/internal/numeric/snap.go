package numeric

import "math"

// Snap returns the nearest whole number if an amount in steps of a lattice differs from that number only by the
// rounding errors of a long calculation. Otherwise it returns the amount.
func Snap(steps float64) float64 {
	if whole := math.Round(steps); math.Abs(steps-whole) <= 1e-8+1e-14*math.Abs(whole) {
		return whole
	}
	return steps
}
