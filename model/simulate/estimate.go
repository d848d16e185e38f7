package simulate

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/finetti/finetti/model"
)

// A mean has no interval if fewer paths than this add to it, or if one alone
// adds more than this share: the normal approximation fails there.
const (
	fewestPaths  = 200
	largestShare = 0.05
)

var asPenalty = map[model.Measure]*model.GerberShiu{model.SurplusBeforeRuin: {BeforePower: 1}, model.DeficitAtRuin: {DeficitPower: 1}}

func estimate(paths []path, m model.Measure, risk float64) (Estimate, error) {
	z := -distuv.UnitNormal.Quantile(risk / 2)
	of := func(value func(*path) float64) []float64 {
		values := make([]float64, len(paths))
		for i := range paths {
			values[i] = value(&paths[i])
		}
		return values
	}
	switch m := m.(type) {
	case model.DividendsMoment:
		return mean(of(func(p *path) float64 {
			if m.Paths != "" && p.ruined != (m.Paths == model.Ruined) {
				return 0
			}
			return math.Pow(p.dividends, float64(m.Order))
		}), z), nil
	case *model.GerberShiu:
		return mean(of(func(p *path) float64 { return penalty(m, p) }), z), nil
	case model.RuinTimeQuantile:
		return quantile(ruinTimes(paths), m, z), nil
	}
	switch m {
	case model.RuinProb:
		return proportion(len(ruinTimes(paths)), len(paths), risk), nil
	case model.DividendsMean:
		return estimate(paths, model.DividendsMoment{Order: 1}, risk)
	case model.DividendsSD:
		return deviation(of(func(p *path) float64 { return p.dividends }), z), nil
	case model.RuinTimeMean:
		return mean(ruinTimes(paths), z), nil
	case model.SurplusBeforeRuin, model.DeficitAtRuin:
		return estimate(paths, asPenalty[m], risk)
	}
	return Estimate{}, fmt.Errorf("the simulation does not know the measure %s", m.Name())
}

func penalty(g *model.GerberShiu, p *path) float64 {
	before := p.before
	if g.PeriodStart {
		before = p.start
	}
	within := func(x float64, most *float64) bool { return most == nil || x <= *most*(1+1e-12) }
	if !p.ruined || !within(before, g.BeforeMax) || !within(p.deficit, g.DeficitMax) {
		return 0
	}
	value := math.Pow(cmp.Or(g.Discount, 1), p.time) * math.Pow(before, float64(g.BeforePower)) * math.Pow(p.deficit, float64(g.DeficitPower))
	if g.Penalty != nil {
		value *= g.Penalty(before, p.deficit)
	}
	return value
}

func ruinTimes(paths []path) (times []float64) {
	for i := range paths {
		if paths[i].ruined {
			times = append(times, paths[i].time)
		}
	}
	slices.Sort(times)
	return times
}

func doubtful(value float64, why string) Estimate {
	return Estimate{value, math.NaN(), math.NaN(), why}
}

const tooRare = "too few paths add to it"

// proportion has the exact interval of Clopper and Pearson.
func proportion(hits, trials int, risk float64) Estimate {
	k, n := float64(hits), float64(trials)
	e := Estimate{Value: k / n, High: 1}
	if k > 0 {
		e.Low = distuv.Beta{Alpha: k, Beta: n - k + 1}.Quantile(risk / 2)
	}
	if k < n {
		e.High = 1 - distuv.Beta{Alpha: n - k, Beta: k + 1}.Quantile(risk/2)
	}
	return e
}

// margin is z standard errors, and an allowance for outcomes of the given size
// that are too rare to have been seen, as in Bernstein's inequality.
func margin(values []float64, size, z float64) float64 {
	n := float64(len(values))
	return z*stat.StdDev(values, nil)/math.Sqrt(n) + z*z*size/n
}

func mean(values []float64, z float64) Estimate {
	value, largest := stat.Mean(values, nil), floats.Norm(values, math.Inf(1))
	switch {
	case floats.Count(func(x float64) bool { return x != 0 }, values) < fewestPaths:
		return doubtful(value, tooRare)
	case !(largest < largestShare*floats.Norm(values, 1)):
		return doubtful(value, "its tail is too heavy")
	}
	half := margin(values, largest, z)
	return Estimate{Value: value, Low: value - half, High: value + half}
}

func deviation(values []float64, z float64) Estimate {
	centre, largest := mean(values, z), floats.Max(values)
	for i, x := range values {
		values[i] = (x - centre.Value) * (x - centre.Value)
	}
	variance := stat.Mean(values, nil)
	if centre.Doubt != "" {
		return doubtful(math.Sqrt(variance), centre.Doubt)
	}
	half := margin(values, largest*largest, z)
	return Estimate{Value: math.Sqrt(variance), Low: math.Sqrt(max(variance-half, 0)), High: math.Sqrt(variance + half)}
}

// quantile takes its interval from the order statistics of sorted times.
func quantile(times []float64, q model.RuinTimeQuantile, z float64) Estimate {
	n, share := float64(len(times)), q.Percent/100
	if n == 0 {
		return doubtful(math.NaN(), tooRare)
	}
	rank, spread := math.Ceil(share*n)-1, math.Ceil(z*math.Sqrt(n*share*(1-share))+z*z/2)
	e := Estimate{Value: times[int(rank)]}
	if q.TailMean {
		for i, t := range times {
			times[i] = e.Value + max(t-e.Value, 0)/(1-share)
		}
		e = mean(times, z)
	}
	switch {
	case min(share, 1-share)*n < fewestPaths/2 || rank < spread || rank+spread >= n:
		return doubtful(e.Value, tooRare)
	case !q.TailMean:
		e.Low, e.High = times[int(rank-spread)], times[int(rank+spread)]
	}
	return e
}
