package dist

// Of a claim X, a treaty with the retention r, the cover c and the quota share a cedes the mean
//
//	a E[X] + (1 - a) ∫ P(X > x) dx, from r to r + c.
//
// Nothing is subtracted in this form. So a remote layer keeps its digits, and a layer with a finite cover has a
// finite mean even if the claim does not.

import (
	"cmp"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/finetti/finetti/model/internal/numeric"
)

// MeanCeded returns the mean of what [Law.Net] takes off a claim, before any rounding. It is
// +Inf if the tail is too heavy.
func (l Law) MeanCeded(t Treaty) (float64, error) {
	if err := l.Net(t).Err(); err != nil {
		return 0, err
	}
	var whole, layer float64
	var wholeErr, layerErr error
	if t.QuotaShare > 0 {
		whole, wholeErr = l.def.layerMean(0, math.Inf(1))
	}
	if t.hasLayer() && t.QuotaShare < 1 {
		layer, layerErr = l.def.layerMean(t.Retention, t.Retention+t.Cover)
	}
	return t.QuotaShare*whole + (1-t.QuotaShare)*layer, cmp.Or(wholeErr, layerErr)
}

// layerMean returns the mean of the part of a claim that lies between the amounts from and to. For a compound
// distribution it returns the sum of those means over the claims.
func (d *definition) layerMean(from, to float64) (float64, error) {
	plain, _, err := d.plain(math.Inf(1), false)
	if err != nil {
		return 0, err
	}
	return plain.plainLayerMean(from, to)
}

func (d *definition) plainLayerMean(from, to float64) (mean float64, err error) {
	to = min(to, d.limit)
	if from >= to {
		return 0, nil
	}
	switch s := d.shape.(type) {
	case atomic:
		return s.layerMean(from, to)
	case continuous:
		if p, ok := d.phases(); ok && from == 0 && math.IsInf(to, 1) {
			return p.mean(), nil
		}
		return s.layerMean(from, to)
	case compound:
		claims, claimsErr := s.claims.tail(countGrid, 0, 1)
		size, sizeErr := s.size.layerMean(from, to)
		return numeric.Times(claims, size), cmp.Or(claimsErr, sizeErr)
	case mixture:
		for _, p := range s {
			partMean, partErr := p.def.plainLayerMean(from, to)
			mean, err = mean+p.weight*partMean, cmp.Or(err, partErr)
		}
	}
	return mean, err
}

func (a atomic) layerMean(from, to float64) (float64, error) {
	var layer, total numeric.KahanSum
	if a.atoms.count() > maxAtoms {
		return 0, errTooManyAtoms
	}
	for x, weight := range a.atoms.all() {
		layer.Add(weight * max(min(x, to)-from, 0))
		total.Add(weight)
	}
	return layer.Value / total.Value, nil
}

// layerMean integrates the survival function. It takes the part up to about the median in one piece, and the tail
// in panels that double in width.
func (c continuous) layerMean(from, to float64) (float64, error) {
	const widest = 900 // The search for the median runs from 2^-widest to 2^widest.
	money := grid{unit: 1, limit: math.Inf(1)}
	survival := c.survival(money)
	exponent := sort.Search(2*widest, func(e int) bool { return survival(math.Ldexp(1, e-widest)) < 0.5 })
	middle := min(max(from, math.Ldexp(1, exponent-widest)), to)
	tail, err := c.area(money, survival, 1, middle, to, 0)
	return integrate(survival, from, middle) + tail, err
}

// mean returns the mean of the phase-type distribution PH(α, T), which is -α T⁻¹ 1.
func (p *Phases) mean() float64 {
	n := len(p.Start)
	leaving := mat.NewDense(n, n, nil)
	for i, rates := range p.Rates {
		floats.ScaleTo(leaving.RawRowView(i), -1, rates)
		leaving.Set(i, i, floats.Sum(rates)+p.Exit[i])
	}
	var times mat.VecDense
	_ = times.SolveVec(leaving, mat.NewVecDense(n, slices.Repeat([]float64{1}, n))) // every phase leads to an exit
	return floats.Dot(p.Start, times.RawVector().Data)
}
