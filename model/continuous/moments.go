package continuous

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/combin"

	"github.com/finetti/finetti/internal/abort"
	"github.com/finetti/finetti/internal/failure"
	"github.com/finetti/finetti/model"
)

// A margin within evenMargin of 0 is 0 but for rounding. Within thinMargin, the
// rounding of the inputs alone could move some measures by 1e-8 of themselves.
const (
	evenMargin = 1e-14
	thinMargin = 1e-7
)

var errThinMargin = failure.NoConvergence("the premium left in the top layer is within 1e-7 of the mean claims, " +
	"too close to compute survival or undiscounted moments to 1e-8; move it, or ask for other measures")

// moments is the moments of a reward from order 0 up: over the ruined paths, and
// over the rest.
type moments []float64

func (m moments) of(order int, paths model.Paths) float64 {
	switch paths {
	case model.Ruined:
		return m[2*order]
	case model.Survived:
		return m[2*order+1]
	}
	return m[2*order] + m[2*order+1]
}

// after returns a moment of the reward with a lump sum added.
func (m moments) after(lump float64, order int, paths model.Paths) float64 {
	sum := m.of(order, paths)
	for k := 0; k < order && lump > 0; k++ {
		sum += float64(combin.Binomial(order, k)) * math.Pow(lump, float64(order-k)) * m.of(k, paths)
	}
	return sum
}

func onlyGradeZero(grade, _, column int) float64 {
	if grade+column > 0 {
		return 0
	}
	return 1
}

// pays reports whether a reward accrues in a layer.
func (p *pass) pays(reward func(layer, float64) float64, l layer) bool {
	return slices.ContainsFunc(p.process.speeds[:p.process.times], func(premium float64) bool { return reward(l, premium) > 0 })
}

// moments finds those of a reward, for each plan.
func (p *pass) moments(order int, reward func(layer, float64) float64, force float64) []moments {
	sys := &system{order: order, reward: reward, force: force, columns: 2, atRuin: onlyGradeZero, survival: 1}
	if !slices.ContainsFunc(p.layers, func(l layer) bool { return p.pays(reward, l) }) {
		sys.order = 0
	}
	// Whether the reward goes on undiscounted for as long as the path does.
	lasting := sys.order > 0 && p.forever && force == 0 && p.pays(reward, p.layers[len(p.layers)-1])
	if lasting && p.margin != 0 && math.Abs(p.margin) < thinMargin {
		abort.With(errThinMargin)
	}
	switch {
	case lasting && p.margin == 0:
		sys.order = 0
	case p.doomed() && force > 0:
		// Every path counts, so ruin need not be waited for.
		sys.forceOnFirst, sys.survival = force, 0
	case sys.order == 0 && !p.needsSurvival, lasting, p.doomed():
		sys.survival = -1
	}
	found := make([][]float64, len(p.plans))
	if sys.order > 0 || !p.doomed() {
		found = p.values(sys)
	}
	all := make([]moments, len(found))
	for i := range all {
		m := make(moments, 2*order+2)
		copy(m, found[i])
		if p.doomed() {
			m[0], m[1] = 1, 0
		}
		for k := 1; lasting && k <= order && p.margin >= 0; k++ {
			if p.margin > 0 {
				m[2*k+1] = math.Inf(1)
			} else {
				m[2*k] = math.Inf(1)
			}
		}
		all[i] = m
	}
	return all
}

// noise is a generous share by which a value at an infinite horizon may be off.
const noise = 2e-13

// deviation returns the standard deviation, and whether it is right to 1e-8.
func deviation(mean, second float64) (float64, bool) {
	if math.IsInf(second, 1) {
		return second, true
	}
	variance := second - mean*mean
	return math.Sqrt(max(variance, 0)), noise*second <= 1e-8*variance
}

// deviations returns the dividends' standard deviation for each plan. Where they
// are nearly certain it takes that of the shortfall from the top layer's rate,
// which is the same but does not cancel.
func (p *pass) deviations(dividends []moments) []float64 {
	var shortfalls [][]float64
	values := make([]float64, len(dividends))
	for i, m := range dividends {
		var accurate bool
		if values[i], accurate = deviation(m.of(1, ""), m.of(2, "")); accurate {
			continue
		}
		if force := p.scenario.ForceOfInterest; force > 0 && shortfalls == nil {
			most := 0.0
			for _, l := range p.layers {
				most = max(most, l.dividend(slices.Max(p.process.speeds)))
			}
			shortfalls = p.values(&system{
				order: 2, reward: func(l layer, premium float64) float64 { return most - l.dividend(premium) }, force: force, forceOnFirst: force,
				columns: 1, atRuin: func(grade, _, _ int) float64 { return math.Pow(most/force, float64(grade)) },
			})
		}
		if shortfalls != nil {
			values[i], accurate = deviation(shortfalls[i][1], shortfalls[i][2])
		}
		if !accurate {
			p.fail(i, failure.NoConvergence("dividends_sd cannot be computed to 1e-8, because the dividends are nearly certain; leave it out of the measures"))
		}
	}
	return values
}
