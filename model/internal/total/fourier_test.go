package total

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
)

// Panjer's recursion gives each mass to full relative precision, where its start does not underflow.
func TestSumsAgainstPanjersRecursion(t *testing.T) {
	for seed := range uint64(150) {
		rng := rand.New(rand.NewPCG(seed, 12))
		mean, beta := math.Exp(7*rng.Float64()-3), float64(rng.IntN(2))*math.Exp(4*rng.Float64()-4)
		a, b := beta/(1+beta), (mean-beta)/(1+beta) // P(n) = (a + b/n) P(n - 1)
		values, probs := []float64{0}, []float64{1}
		for n := 1.0; n < mean || probs[len(probs)-1] > 1e-60*floats.Max(probs); n++ {
			values, probs = append(values, n), append(probs, probs[len(probs)-1]*(a+b/n))
		}
		floats.Scale(1/floats.Sum(probs), probs)
		weights, power := make([]float64, 5+rng.IntN(60)), 3*rng.Float64()
		for x := 1; x < len(weights); x++ {
			weights[x] = rng.Float64() * math.Pow(float64(x), -power)
		}
		large := []float64{0, 1e-9, 1e-3}[rng.IntN(3)]
		floats.Scale((1-large)/floats.Sum(weights), weights)

		reach := 3000
		sum, err := NewSum([]Line{{NewCount(values, probs), Claim{Weights: weights, Large: large}}}, Accuracy{Reach: reach, Smallest: 1e-30, Loss: 1e4})
		if err != nil {
			t.Fatal(seed, err)
		}
		want := []float64{probs[0]}
		for x := 1; x < min(reach, sum.First+len(sum.Masses)); x++ {
			want = append(want, 0)
			for y := 1; y <= x && y < len(weights); y++ {
				want[x] += (a + b*float64(y)/float64(x)) * weights[y] * want[x-y]
			}
			if i := x - sum.First; i >= 0 && math.Abs(sum.Masses[i]-want[x]) > 2*sum.Noise[i]+1e-11*want[x] {
				t.Fatalf("seed %d at %d: got %v with noise %v, want %v", seed, x, sum.Masses[i], sum.Noise[i], want[x])
			}
		}
	}
}
