package total

import (
	"math"
	"testing"
)

// When the smallest claim is many steps, a tilt to the left makes all the claim's weights underflow.
func TestASumOfFewClaimsThatAreAllFarFromZero(t *testing.T) {
	const mean = 0.5
	counts, probs := []float64{0}, []float64{math.Exp(-mean)}
	for n := 1.0; n < 35; n++ {
		counts, probs = append(counts, n), append(probs, probs[len(probs)-1]*mean/n)
	}
	claim := Claim{First: -2, Weights: make([]float64, 2506)}
	claim.Weights[1001-claim.First], claim.Weights[2500-claim.First] = 0.5, 0.5
	sum, err := NewSum([]Line{{NewCount(counts, probs), claim}}, Accuracy{Reach: 33_000, Smallest: 1e-30, Loss: 1e4})
	if err != nil {
		t.Fatal(err)
	}
	for point, want := range map[int]float64{0: 0, 1001: probs[1] / 2, 3501: probs[2] / 2, 3502: 0} {
		if got := sum.Masses[point-sum.First]; !(math.Abs(got-want) <= 1e-14) {
			t.Errorf("the mass at %d is %v, want %v", point, got, want)
		}
	}
}
