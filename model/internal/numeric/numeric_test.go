package numeric_test

import (
	"math"
	"testing"

	"github.com/finetti/finetti/model/internal/numeric"
)

// For a variable that is always y, each moment is a plain power or binomial coefficient of y.
func TestExpansionsOfAConstant(t *testing.T) {
	const x, y, order = 3, 9, 6
	binomial := numeric.Binomials[y][:order+1]
	shifted, plain := numeric.PowersFromBinomial(binomial, x), numeric.PowersFromBinomial(binomial, 0)
	for j := range binomial {
		expanded := 0.0
		for i, c := range numeric.ForwardDifferences(x, j) {
			expanded += c * binomial[i]
		}
		if want := math.Pow(x+y, float64(j)); shifted[j] != want || expanded != want {
			t.Errorf("power %d: got %v and %v, want %v", j, shifted[j], expanded, want)
		}
		for _, got := range []float64{numeric.Choose(y, j), numeric.BinomialMoment(plain, j)} {
			if !(math.Abs(got/binomial[j]-1) < 1e-13) {
				t.Errorf("C(%d, %d): got %v, want %v", y, j, got, binomial[j])
			}
		}
	}
}

func TestKahanSumKeepsTermsThatAPlainSumDrops(t *testing.T) {
	sum := numeric.KahanSum{Value: 1}
	for range 1 << 20 {
		sum.Add(0x1p-60)
	}
	if want := 1 + 0x1p-40; sum.Value != want {
		t.Errorf("got %v, want %v", sum.Value, want)
	}
}
