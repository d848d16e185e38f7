package plan_test

// This file has two plain solvers, which follow docs/plan.md in the money of each period. They share no code with the
// engine.

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/interp"
	"gonum.org/v1/gonum/mathext"

	"github.com/finetti/finetti/model"
)

var measures = []model.Measure{model.RuinProb, model.DividendsMean, model.DividendsSD, model.ClosingSurplusMean}

// values holds the probability of ruin, the first two moments of the dividends, and the mean closing surplus.
type values [4]float64

func (v values) measures() []float64 {
	return []float64{v[0], v[1], math.Sqrt(max(v[2]-v[1]*v[1], 0)), v[3]}
}

// rules applies the definitions of a plan.
type rules struct {
	model.Scenario
	treatyCost float64
}

const tie = 1e-7

func (r *rules) size(t int) float64 { return math.Pow(1+r.Growth, float64(t-1)) }

func (r *rules) claimsIndex(t int) float64 {
	return r.size(t) * math.Pow(1+r.ClaimsInflation, float64(t-1))
}

func (r *rules) fromPremium(t int, u float64) float64 {
	if r.Strategy == model.Threshold && u+tie >= r.size(t)*r.Threshold {
		return r.size(t) * r.Dividend.Spec().(float64)
	}
	return 0
}

func (r *rules) beforeClaims(t int, u, interest float64) float64 {
	index := 1.0
	if r.PremiumIndex != nil {
		index = r.PremiumIndex[min(t, len(r.PremiumIndex))-1]
	}
	return u + interest*(u+r.size(t)*r.OtherAssets) + r.size(t)*(index*r.Premium-r.Expenses) - r.claimsIndex(t)*r.treatyCost - r.fromPremium(t, u)
}

// end closes period t at the surplus u, in a year that opened with u0.
func (r *rules) end(t int, u, u0 float64) (left, dividend float64, isRuined, endsYear bool) {
	endsYear = t%cmp.Or(r.DividendEvery, 1) == 0
	if !endsYear {
		return u, 0, u+tie < r.size(t)*r.Floor, false
	}
	u -= r.Tax * max(u-u0, 0)
	switch excess := max(u-r.size(t)*r.Threshold, 0); r.Strategy {
	case model.Barrier:
		dividend = excess
	case model.Payout:
		dividend = min(excess, r.PayoutRatio*max(u-u0, 0))
	case model.Schedule:
		dividend = max(u-r.Barriers[min(t, len(r.Barriers))-1], 0)
	default:
	}
	if r.Cap > 0 {
		dividend = max(dividend, u-r.size(t)*r.Cap)
	}
	return u - dividend, dividend, u+tie < r.size(t)*r.Floor, true
}

func (r *rules) returns() (values, probs []float64) {
	switch {
	case r.Interest.Values != nil:
		return r.Interest.Values, r.Interest.Probs
	case r.Interest.SD == 0:
		return []float64{r.Interest.Mean}, []float64{1}
	}
	values, probs = make([]float64, 24), make([]float64, 24)
	quad.Hermite{}.FixedLocations(values, probs, math.Inf(-1), math.Inf(1))
	for i := range values {
		values[i], probs[i] = r.Interest.Mean+r.Interest.SD*math.Sqrt2*values[i], probs[i]/math.Sqrt(math.Pi)
	}
	return values, probs
}

// enumerate follows every path of a plan whose total claims take the given values. It reports false if there are too
// many paths.
func (r *rules) enumerate(totals map[float64]float64) (v values, ok bool) {
	type place struct{ u, u0 float64 }
	round := func(x float64) float64 { return math.Round(x*1e9) / 1e9 }
	returns, chances := r.returns()
	now := map[place][3]float64{{r.Surplus, r.Surplus}: {1}}
	for t := 1; t <= int(r.Horizon); t++ {
		if len(now)*len(totals)*len(returns) > 3e6 {
			return v, false
		}
		next := map[place][3]float64{}
		for at, m := range now {
			for i, interest := range returns {
				origin, early := r.beforeClaims(t, at.u, interest), r.fromPremium(t, at.u)*math.Pow(r.Discount, float64(t-1))
				index, worth := r.claimsIndex(t), math.Pow(r.Discount, float64(t))
				for total, p := range totals {
					u, d, isRuined, endsYear := r.end(t, origin-index*total, at.u0)
					if p *= chances[i]; isRuined {
						d = 0
					}
					d = early + worth*d
					paid := [3]float64{p * m[0], p * (m[1] + d*m[0]), p * (m[2] + 2*d*m[1] + d*d*m[0])}
					if isRuined {
						v[0], v[1], v[2] = v[0]+paid[0], v[1]+paid[1], v[2]+paid[2]
						continue
					}
					to := place{round(u), at.u0}
					if endsYear {
						to.u0 = to.u
					}
					sum := next[to]
					next[to] = [3]float64{sum[0] + paid[0], sum[1] + paid[1], sum[2] + paid[2]}
				}
			}
		}
		now = next
	}
	for at, m := range now {
		v[1], v[2], v[3] = v[1]+m[1], v[2]+m[2], v[3]+at.u*m[0]
	}
	return v, true
}

// poissonGamma returns the survival function of a Poisson number of claims with a gamma distribution of mean 1.
func poissonGamma(mean, shape float64) func(float64) float64 {
	const points = 4000
	top := mean + 30*math.Sqrt(mean*(1+1/shape))
	xs, logs := make([]float64, points), make([]float64, points)
	for i := range xs {
		xs[i] = top * float64(i) / (points - 1)
		sum := 0.0
		for n := 1.0; n < 4*mean+100; n++ {
			logFactorial, _ := math.Lgamma(n + 1)
			sum += math.Exp(n*math.Log(mean)-mean-logFactorial) * mathext.GammaIncRegComp(n*shape, xs[i]*shape)
		}
		logs[i] = math.Log(sum)
	}
	var curve interp.NotAKnotCubic
	if err := curve.Fit(xs, logs); err != nil {
		panic(err)
	}
	return func(x float64) float64 { return math.Exp(curve.Predict(x)) }
}

// backward solves a plan with smooth claims, a cap and a dividend in every period. It holds the values on an even grid
// of the surplus, interpolates them linearly, and takes each cell of the period's result at its middle. The error is
// of the second order, and the caller extrapolates.
func (r *rules) backward(survival func(float64) float64, cells int) values {
	returns, chances := r.returns()
	var later []values
	for t := int(r.Horizon); t >= 1; t-- {
		floor, top := r.size(t)*r.Floor, r.size(t)*r.Cap
		after := func(u float64) values {
			if later == nil {
				return values{3: u}
			}
			at := min(max((u-floor)/(top-floor), 0), 1-1e-12) * float64(cells)
			i, share := int(at), at-math.Floor(at)
			var v values
			for k := range v {
				v[k] = (1-share)*later[i][k] + share*later[i+1][k]
			}
			return v
		}
		from := func(u0 float64) (v values) {
			least := floor // the least surplus that is not ruined after tax
			if u0 < floor {
				least = u0 + (floor-u0)/(1-r.Tax)
			}
			under := make([]float64, 3*cells+1)
			width := (r.beforeClaims(t, u0, r.Interest.Mean+6*r.Interest.SD+0.1) - least) / float64(3*cells)
			for i, interest := range returns {
				origin, index := r.beforeClaims(t, u0, interest), r.claimsIndex(t)
				for j := range under {
					under[j] += chances[i] * survival((origin-least-float64(j)*width)/index)
				}
			}
			v[0] = under[0]
			for j := range 3 * cells {
				u, d, _, _ := r.end(t, least+(float64(j)+0.5)*width, u0)
				p, next := under[j+1]-under[j], after(u)
				v[0] += p * next[0]
				v[1] += p * r.Discount * (d + next[1])
				v[2] += p * r.Discount * r.Discount * (d*d + 2*d*next[1] + next[2])
				v[3] += p * next[3]
			}
			return v
		}
		if t == 1 {
			return from(r.Surplus)
		}
		now := make([]values, cells+1)
		for i := range now {
			now[i] = from(r.size(t-1) * (r.Floor + (r.Cap-r.Floor)*float64(i)/float64(cells)))
		}
		later = now
	}
	return values{}
}
