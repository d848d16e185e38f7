package refine

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/finetti/finetti/model/dist"
	"github.com/finetti/finetti/model/internal/problem"
)

// mixture is a [problem.Rounded] that follows each of its parts with the matching weight.
type mixture struct {
	parts   []problem.Amount
	weights []float64
}

// mix returns a mixture of amounts in whole steps. It is an ordinary Law if all of them are.
func mix(parts []problem.Amount, weights []float64) problem.Amount {
	var laws []dist.Law
	for _, part := range parts {
		if part.Rounded != nil {
			return problem.Amount{Rounded: &mixture{slices.Clone(parts), weights}}
		}
		laws = append(laws, part.Law)
	}
	return problem.Amount{Law: dist.Mixture(laws, weights)}
}

func (m *mixture) String() string { return fmt.Sprint(m.parts, m.weights) }

func (m *mixture) Table(n int) (pmf, survival []float64, err error) {
	pmf, survival = make([]float64, n), make([]float64, n)
	for i, part := range m.parts {
		partPMF, partSurvival, err := part.OnLattice(1).Table(n)
		if err != nil {
			return nil, nil, err
		}
		floats.AddScaled(pmf, m.weights[i], partPMF)
		floats.AddScaled(survival, m.weights[i], partSurvival)
	}
	return pmf, survival, nil
}

func (m *mixture) Tail(k, order int) (sum float64, err error) {
	for i, part := range m.parts {
		tail, partErr := part.OnLattice(1).Tail(k, order)
		sum, err = sum+m.weights[i]*tail, cmp.Or(err, partErr)
	}
	return sum, err
}

func (m *mixture) Support() (least, most float64) {
	least = math.Inf(1)
	for _, part := range m.parts {
		partLeast, partMost := part.OnLattice(1).Support()
		least, most = min(least, partLeast), max(most, partMost)
	}
	return least, most
}
