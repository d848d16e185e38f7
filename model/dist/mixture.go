package dist

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/finetti/finetti/internal/base/input"
)

// mixture is a distribution that follows each of its parts with the probability that is the part's weight. It
// holds only the parts whose weight is above 0.
type mixture []part

type part struct {
	def    *definition
	weight float64
}

func readMixture(r *reader) shape {
	var specs []any
	laws, err := input.ReadList(r.table["parts"], "a list of distributions", func(spec any) (Law, error) {
		l := New(spec)
		specs = append(specs, l.Spec())
		return l, l.Err()
	})
	if specs != nil {
		r.table["parts"] = specs
	}
	r.problems.Add("parts", err)
	weights := r.probabilities("weights", "parts", len(laws))
	if len(r.problems) > 0 {
		return nil
	}
	var m mixture
	for i, l := range laws {
		if weights[i] > 0 {
			m = append(m, part{l.def, weights[i]})
		}
	}
	return m
}

func (m mixture) table(g grid, n int) (pmf, survival []float64, err error) {
	pmf, survival = make([]float64, n), make([]float64, n)
	for _, p := range m {
		partPMF, partSurvival, err := p.def.table(g, n)
		if err != nil {
			return nil, nil, err
		}
		floats.AddScaled(pmf, p.weight, partPMF)
		floats.AddScaled(survival, p.weight, partSurvival)
	}
	return pmf, survival, nil
}

func (m mixture) tail(g grid, k, order int) (float64, error) {
	total := 0.0
	for _, p := range m {
		x, err := p.def.tail(g, k, order)
		if err != nil {
			return 0, err
		}
		total += p.weight * x
	}
	return total, nil
}

func (m mixture) support(g grid) (least, most float64) {
	least = math.Inf(1)
	for _, p := range m {
		lo, hi := p.def.support(g)
		least, most = min(least, lo), max(most, hi)
	}
	return least, most
}

func (m mixture) stray(g grid) (float64, bool) {
	for _, p := range m {
		if x, found := p.def.stray(g); found {
			return x, true
		}
	}
	return 0, false
}
