package infinite

import (
	"math"
	"math/rand/v2"
	"testing"
)

// A solver for complex numbers takes each row by itself, so it checks the batches of a real one.
func TestBatchesAgainstSingleRows(t *testing.T) {
	rng := rand.New(rand.NewPCG(20, 1))
	for range 12 {
		n, below, above := 400+rng.IntN(300), 250+rng.IntN(400), 80+rng.IntN(200)
		density, decay := []float64{1, 0.1}[rng.IntN(2)], []float64{0, 0.2}[rng.IntN(2)]
		batched, single := newGTHSolver(n, false, new(store)), newGTHSolver(n, true, new(store))
		got, want := make([]complex128, n), make([]complex128, n)
		for i := n - 1; i >= 0; i-- {
			lost := 1.0
			for j := max(i-rng.IntN(below)-1, 0); j < min(i+rng.IntN(above)+above/2, n) && i%97 != 0; j++ {
				if rng.Float64() < density {
					w := rng.Float64() * math.Exp(-decay*float64(max(i-j, 0))) / float64(below+2*above)
					batched.add(j, complex(w, 0))
					single.add(j, complex(w, 0))
					lost -= w
				}
			}
			batched.finishRow(t.Context(), i, complex(lost, 0))
			single.finishRow(t.Context(), i, complex(lost, 0))
		}
		got[1], want[1] = 1, 1
		batched.solve(got, nil)
		single.solve(want, nil)
		if batched.batch == nil || single.batch != nil || want[n/2+1] == 0 && want[n/2+2] == 0 {
			t.Fatalf("with %d states, the two did not take different ways to a value", n)
		}
		for i := range got {
			if !(math.Abs(real(got[i]-want[i])) <= 1e-13*real(want[i])) {
				t.Fatalf("state %d of %d has %v, want %v", i, n, got[i], want[i])
			}
		}
	}
}
