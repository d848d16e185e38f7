package observed

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestSortedCopy(t *testing.T) {
	rng := rand.New(rand.NewPCG(27, 5))
	for range 100 {
		xs := make([]float64, 900+rng.IntN(3000))
		spread, grain := 5*rng.Float64(), math.Pow10(rng.IntN(6)-4)
		for i := range xs {
			xs[i] = grain * math.Round(math.Exp(spread*rng.NormFloat64())/grain)
		}
		xs[0] = []float64{0, 1, -1, math.Inf(1), 5e-324}[rng.IntN(5)]
		if !slices.Equal(sortedCopy(xs), slices.Sorted(slices.Values(xs))) {
			t.Fatalf("%v are not sorted", xs)
		}
	}
}
