package total_test

import (
	"math"
	"testing"

	"github.com/finetti/finetti/model/dist"
	"github.com/finetti/finetti/model/internal/total"
)

// Poisson lines whose claims all have the size 1 add up to a Poisson total, whatever lines without claims stand
// among them.
func TestLinesAddUpGivenThatThereIsAClaim(t *testing.T) {
	const mean, n = 0.3 + 1.2, 25
	one := dist.Constant(1)
	lines := total.Lines{compound(dist.Poisson(0.3), one), compound(dist.Constant(0), dist.Constant(0)), compound(dist.Poisson(1.2), one)}
	pmf, _, err := lines.Table(n)
	if err != nil || pmf[0] != 0 {
		t.Fatal(pmf, err)
	}
	some, want := -math.Expm1(-mean), math.Exp(-mean)
	for k := 1; k < n; k++ {
		want *= mean / float64(k)
		if !(math.Abs(pmf[k]*some/want-1) < 1e-13) {
			t.Errorf("at %d: got %v, want %v", k, pmf[k], want/some)
		}
	}
	if got, err := lines.Tail(0, 1); !(math.Abs(got*some/mean-1) < 1e-13) {
		t.Errorf("the mean is %v with the error %v, want %v", got, err, mean/some)
	}
	if least, most := lines.Support(); least != 1 || !math.IsInf(most, 1) {
		t.Errorf("the support is from %v to %v", least, most)
	}
}
