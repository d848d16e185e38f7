package infinite

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/discrete/internal/backward"
	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/discrete/internal/measure"
	"github.com/finetti/finetti/model/dist"
	"github.com/finetti/finetti/model/internal/problem"
)

func pick[T any](rng *rand.Rand, choices ...T) T { return choices[rng.IntN(len(choices))] }

// randomWalk has a drift of either sign, which may be all but 0.
func randomWalk(rng *rand.Rand) model.Scenario {
	s := model.Scenario{Surplus: float64(rng.IntN(40)), Premium: pick(rng, 1.0, 3, 8, 50), Horizon: math.Inf(1), Discount: 0.9, Threshold: float64(rng.IntN(60))}
	kept := s.Premium
	if rng.IntN(2) == 0 {
		s.Strategy, s.Dividend = model.Threshold, dist.Uniform(rng.IntN(2), 1)
		if s.Premium > 1 {
			kept -= 0.75
		}
	}
	wait := 1 + rng.IntN(6)
	s.ClaimWait = pick(rng, dist.Constant(float64(wait)), dist.Uniform(1, 2*wait-1), dist.Geometric(1/float64(wait)))
	mean := float64(wait) * kept * pick(rng, 0.3, 0.9, 0.999, 1, 1.2)
	s.ClaimSize = pick(rng, dist.Exponential(1/mean), dist.Pareto(2.5, 1.5*mean), dist.Constant(mean), dist.Values([]float64{0, 7 * mean}, []float64{6. / 7, 1. / 7})).Round(dist.Mean)
	return s
}

func TestToeplitzRowsAgainstElimination(t *testing.T) {
	rng := rand.New(rand.NewPCG(20, 2))
	const models = 200
	compared, least := 0, 1.0
	for range models {
		s := randomWalk(rng)
		p, err := problem.New(&s)
		if err != nil {
			t.Fatal(err)
		}
		resources := lattice.Resources{Tables: lattice.Tables{}}
		sys, err := Solver{Resources: resources, Operator: &backward.Pass{Options: backward.Options{Resources: resources}}}.newSystem(measure.MeanAndRuin(), p)
		if err != nil {
			t.Fatal(err)
		}
		if err := sys.cutAt(t.Context(), pick(rng, 3, 100, 900), false); err != nil {
			t.Fatal(err)
		}
		if !sys.chain.hasToeplitzRows {
			continue
		}
		compared++
		force, n := complex(pick(rng, 0, 0, 1e-4, 0.1), 0), sys.chain.cut
		source := pick(rng, 0, n-1, rng.IntN(n))
		visitsToSource := func() []complex128 {
			x := make([]complex128, n)
			x[source] = 1
			sys.chain.factor(t.Context(), force).solve(x, func(collected complex128) complex128 { return collected })
			return x
		}
		got := visitsToSource()
		sys.chain.hasToeplitzRows = false
		for i, want := range visitsToSource() {
			if !(math.Abs(real(got[i]-want)) <= 1e-11*real(want)+1e-280) {
				t.Fatalf("from %d to %d of %d at the force %v: %v visits, want %v\n%+v", i, source, n, force, got[i], want, s)
			}
			if real(want) > 0 {
				least = min(least, real(want))
			}
		}
	}
	if compared < models/2 || least > 1e-100 {
		t.Errorf("%d models were compared, and the least value was %v", compared, least)
	}
}
