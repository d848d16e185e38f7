package kernel

// SquaresAbout returns Σ weights[i] (values[i] - centre)².
func SquaresAbout(centre float64, values, weights []float64) (sum float64) {
	weights = weights[:len(values)]
	done := 0
	if vector && len(values) >= Block {
		done = len(values) / Block * Block
		sum = squaresAVX2(centre, &values[0], &weights[0], done)
	}
	for i := done; i < len(values); i++ {
		gap := values[i] - centre
		sum += weights[i] * gap * gap
	}
	return sum
}
