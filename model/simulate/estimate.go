package simulate

import (
	"cmp"
	"math"
	"slices"

	"github.com/finetti/finetti/model"
)

// An estimator estimates a measure from the paths. Its confidence interval misses the true value with a
// probability of at most about risk.
type estimator func(paths []path, risk float64) Estimate

var statistics = map[model.Statistic]estimator{
	model.RuinProb:      func(paths []path, risk float64) Estimate { return proportion(len(ruinTimes(paths)), len(paths), risk) },
	model.DividendsMean: meanOf(dividends),
	model.DividendsSD:   func(paths []path, risk float64) Estimate { return deviation(valuesOf(paths, dividends), risk) },
	model.RuinTimeMean:  func(paths []path, risk float64) Estimate { return mean(ruinTimes(paths), risk) },

	model.ClosingSurplusMean: meanOf(func(p *path) float64 { return p.closing }),
}

// penalties are the statistics that are Gerber-Shiu functions.
var penalties = map[model.Statistic]*model.GerberShiu{
	model.SurplusBeforeRuin: {Column: model.SurplusBeforeRuin.Name(), BeforePower: 1},
	model.DeficitAtRuin:     {Column: model.DeficitAtRuin.Name(), DeficitPower: 1},
}

// estimatorFor returns the estimator of a measure. It refuses a measure that it does not know, or that needs
// something which the scenario's paths do not record.
func estimatorFor(s *model.Scenario, m model.Measure) (estimator, error) {
	if m == nil {
		return nil, refusal("measures", "a measure is nil")
	}
	if err := m.Validate(); err != nil {
		return nil, refusal("measures", "%s: %v", m.Name(), err)
	}
	switch m := m.(type) {
	case model.Statistic:
		if g, known := penalties[m]; known {
			return estimatorFor(s, g)
		}
		if m == model.ValueMean {
			worth := math.Pow(s.Discount, s.Horizon)
			return meanOf(func(p *path) float64 { return p.dividends + worth*p.closing }), nil
		}
		if estimate, known := statistics[m]; known {
			return estimate, nil
		}
	case model.DividendsMoment:
		return meanOf(func(p *path) float64 { return power(m, p) }), nil
	case model.RuinTimeQuantile:
		return func(paths []path, risk float64) Estimate { return quantile(ruinTimes(paths), m, risk) }, nil
	case *model.GerberShiu:
		if m.PeriodStart && s.Time == model.Continuous {
			return nil, refusal("measures", "%s cannot be simulated in continuous time, which has no period_start", m.Name())
		}
		needsClaim := m.BeforePower+m.Phase > 0 || m.BeforeMax != nil || m.Penalty != nil
		if needsClaim && hasPortfolio(s) {
			return nil, refusal("measures", "%s cannot be simulated with a portfolio", m.Name())
		}
		return meanOf(func(p *path) float64 { return penalty(m, p) }), nil
	}
	return nil, refusal("measures", "%s cannot be simulated", m.Name())
}

func meanOf(value func(*path) float64) estimator {
	return func(paths []path, risk float64) Estimate { return mean(valuesOf(paths, value), risk) }
}

func valuesOf(paths []path, value func(*path) float64) []float64 {
	values := make([]float64, len(paths))
	for i := range paths {
		values[i] = value(&paths[i])
	}
	return values
}

func dividends(p *path) float64 { return p.dividends }

// power returns a path's term in the mean that estimates a moment of the dividends.
func power(m model.DividendsMoment, p *path) float64 {
	if m.Paths != "" && p.ruined != (m.Paths == model.Ruined) {
		return 0
	}
	return math.Pow(p.dividends, float64(m.Order))
}

// penalty returns a path's term in the mean that estimates a Gerber-Shiu function.
func penalty(g *model.GerberShiu, p *path) float64 {
	before := p.before
	if g.PeriodStart {
		before = p.start
	}
	within := func(x float64, most *float64) bool { return most == nil || x <= *most*(1+1e-12) }
	if !p.ruined || !within(before, g.BeforeMax) || !within(p.deficit, g.DeficitMax) || g.Phase > 0 && p.phase != g.Phase {
		return 0
	}
	value := math.Pow(cmp.Or(g.Discount, 1), p.time) * math.Pow(before, float64(g.BeforePower)) * math.Pow(p.deficit, float64(g.DeficitPower))
	value *= math.Pow(p.dividends, float64(g.DividendsPower))
	if g.Penalty != nil {
		value *= g.Penalty(before, p.deficit)
	}
	return value
}

// ruinTimes returns the times of ruin of the ruined paths, in rising order.
func ruinTimes(paths []path) (times []float64) {
	for i := range paths {
		if paths[i].ruined {
			times = append(times, paths[i].time)
		}
	}
	slices.Sort(times)
	return times
}
