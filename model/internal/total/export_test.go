package total

import "slices"

// ByBothMethods returns the first n probabilities and some tail moments of a sum, on the event that there is a claim.
// It returns them as the transform finds them and as the polynomial does, or nil if the transform gives way.
func (c Compound) ByBothMethods(n, orders int) (byTransform, byPolynomial []float64, err error) {
	counts, err := CountProbabilities(c.Count)
	if err != nil {
		return nil, nil, err
	}
	size, err := tabulate(c.Size, n, orders)
	if err != nil {
		return nil, nil, err
	}
	quick, ok := sumByTransform(counts, size)
	if !ok {
		return nil, nil, nil
	}
	counts[0] = 0
	plain := sumByPolynomial(counts, size)
	return slices.Concat(quick.points, quick.tails), slices.Concat(plain.points, plain.tails), nil
}
