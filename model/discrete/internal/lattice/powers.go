package lattice

// Power returns x^n for a whole n of 0 or more.
func Power(x float64, n int) float64 {
	power := 1.0
	for range n {
		power *= x
	}
	return power
}

// Binomials is Pascal's triangle, as far as the highest moment of the dividends.
var Binomials = func() (c [21][21]float64) {
	for n := range c {
		c[n][0] = 1
		for k := 1; k <= n; k++ {
			c[n][k] = c[n-1][k-1] + c[n-1][k]
		}
	}
	return c
}()
