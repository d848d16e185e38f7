package discrete_test

import (
	"math"
	"testing"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/discrete"
	"github.com/finetti/finetti/model/dist"
)

// Over two periods only the second dividend is in doubt, so the deviation is that of a coin. The probabilities of
// a total of many claims miss 1 by far more than one rounding, which E[S²] - E[S]² would magnify.
func TestADeviationAllowsForTheRoundingOfATotal(t *testing.T) {
	t.Parallel()
	const dividend, premium = 30, 250
	for _, claims := range []float64{120, 400, 900} {
		size := dist.Gamma(0.8, 0.8*claims/200).Round(dist.Mean)
		_, above, err := dist.Compound(dist.Poisson(claims), size).OnLattice(1).Table(512)
		if err != nil {
			t.Fatal(err)
		}
		var group []model.Scenario
		for excess := range 150 {
			group = append(group, model.Scenario{
				Surplus: float64(100 + excess), Premium: premium, Horizon: 2, ClaimCount: dist.Poisson(claims), ClaimSize: size,
				Strategy: model.Threshold, Threshold: 100, Dividend: dist.Constant(dividend),
			})
		}
		for excess, r := range new(discrete.Engine).Solve(t.Context(), group, []model.Measure{model.DividendsSD}) {
			missed := above[excess+premium-dividend]
			want := dividend * math.Sqrt(missed*(1-missed))
			if hasAllDigits := want > 1e-10*2*dividend; r.Err != nil || hasAllDigits && !near(r.Values[0], want, 1e-9) {
				t.Errorf("%v claims, %d over the threshold: got %+v, want %v", claims, excess, r, want)
			}
		}
	}
}
