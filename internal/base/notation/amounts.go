package notation

import (
	"math"
	"strconv"
)

// Amounts are written in decimals and computed in binary. This file removes the noise that the difference leaves.

// Round rounds x to the given number of significant digits.
func Round(x float64, digits int) float64 {
	var buffer [32]byte
	rounded, _ := strconv.ParseFloat(string(strconv.AppendFloat(buffer[:0], x, 'e', digits-1, 64)), 64) // formatted numbers always parse
	return rounded
}

// Tidy rounds x to 15 digits, which removes the noise that binary arithmetic
// leaves on decimals: 3 × 0.1 becomes 0.3.
func Tidy(x float64) float64 {
	if x == math.Trunc(x) {
		return x
	}
	return Round(x, 15)
}

// Snap returns the nearest whole number if x differs from it only by the rounding error of a division such as 0.3
// / 0.1. Otherwise it returns x.
func Snap(x float64) float64 {
	if whole := math.Round(x); math.Abs(x-whole) <= 1e-12*math.Abs(whole) {
		return whole
	}
	return x
}

// CommonDivisor returns the greatest number of which two amounts are both whole multiples, but for the noise of
// binary arithmetic. It reports false if that number would be smaller than least. Every number divides 0.
func CommonDivisor(a, b, least float64) (float64, bool) {
	a, b = max(a, b), min(a, b)
	if b == 0 {
		return a, a == 0 || a >= least
	}
	divisor, remainder := a, b
	for remainder >= least*(1-1e-6) { // Euclid's algorithm
		divisor, remainder = remainder, math.Abs(math.Remainder(divisor, remainder))
	}
	divisor = a / math.Round(a/divisor)
	multiple := Snap(b / divisor)
	return divisor, divisor >= least*(1-1e-6) && multiple == math.Trunc(multiple)
}

// Grain is a lattice step so fine that rounding to it changes no amount.
const Grain = 0x1p-200
