package lattice

// Power returns x^n for a small whole number n of 0 or more, by repeated multiplication.
func Power(x float64, n int) float64 {
	power := 1.0
	for range n {
		power *= x
	}
	return power
}
