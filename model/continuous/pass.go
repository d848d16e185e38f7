package continuous

import (
	"math"
	"slices"
	"strings"

	"github.com/finetti/finetti/internal/abort"
	"github.com/finetti/finetti/model"
)

// pass answers scenarios that differ only in surplus and can reach the same layers.
type pass struct {
	*workspace
	scenario *model.Scenario
	process  *process
	layers   []layer
	plans    []plan
	errs     []error // of single plans

	forever bool
	// margin is that of the top layer, at an infinite horizon and without a
	// portfolio. It is otherwise 1.
	margin        float64
	needsSurvival bool
}

func (w *workspace) newPass(s *model.Scenario, plans []plan) *pass {
	w.reset(false)
	p := &pass{
		workspace: w, scenario: s, process: newProcess(w, s), layers: plans[0].layers, plans: plans, errs: make([]error, len(plans)),
		forever: math.IsInf(s.Horizon, 1), margin: 1,
	}
	if p.forever && p.process.overdrawn == nil {
		speeds := slices.Clone(p.process.speeds)
		for i := range p.process.times {
			speeds[i] -= p.layers[len(p.layers)-1].dividend(speeds[i])
		}
		if p.margin = w.margin(s, speeds); math.IsNaN(p.margin) {
			abort.With(errTrapped)
		} else if math.Abs(p.margin) < evenMargin {
			p.margin = 0
		}
	}
	return p
}

func (p *pass) doomed() bool { return p.margin <= 0 }

func (p *pass) fail(plan int, err error) {
	if p.errs[plan] == nil {
		p.errs[plan] = err
	}
}

// values returns those of a system for each plan, at the horizon.
func (p *pass) values(sys *system) [][]float64 {
	values := make([][]float64, len(p.plans))
	switch {
	case p.forever:
		solved := p.solve(p.process, p.layers, sys, 0)
		for i := range values {
			for _, z := range solved.at(p.plans[i].surplus) {
				values[i] = append(values[i], real(z))
			}
		}
	case p.scenario.Horizon > 0:
		values = p.invert(sys)
	}
	for i := range values {
		if values[i] == nil { // nothing has happened yet
			if values[i] = make([]float64, (sys.order+1)*sys.columns); sys.survival >= 0 {
				values[i][sys.survival] = 1
			}
		}
		for j, x := range values[i] {
			values[i][j] = max(x, 0) // rounding can take a 0 below
		}
	}
	return values
}

var asPenalty = map[model.Measure]*model.GerberShiu{model.SurplusBeforeRuin: {BeforePower: 1}, model.DeficitAtRuin: {DeficitPower: 1}}

// asMoment returns the highest moment of the dividends that a measure needs.
func asMoment(m model.Measure) (model.DividendsMoment, bool) {
	switch m {
	case model.RuinProb:
		return model.DividendsMoment{Paths: model.Ruined}, true
	case model.DividendsMean:
		return model.DividendsMoment{Order: 1}, true
	case model.DividendsSD:
		return model.DividendsMoment{Order: 2}, true
	}
	moment, ok := m.(model.DividendsMoment)
	return moment, ok
}

// dividends returns the moments that the measures need, for each plan.
func (p *pass) dividends(measures []model.Measure) []moments {
	order := -1
	for _, m := range measures {
		if moment, ok := asMoment(m); ok {
			order = max(order, moment.Order)
			if moment.Paths == model.Survived && p.margin > 0 && p.margin < thinMargin {
				abort.With(errThinMargin)
			}
		}
	}
	if order < 0 {
		return nil
	}
	p.needsSurvival = order > 0 && slices.ContainsFunc(p.layers, func(l layer) bool { return l.rate > 0 })
	return p.moments(order, layer.dividend, p.scenario.ForceOfInterest)
}

// measure returns one measure for each plan.
func (p *pass) measure(m model.Measure, dividends []moments) []float64 {
	values := make([]float64, len(p.plans))
	g, isPenalty := m.(*model.GerberShiu)
	switch moment, isMoment := asMoment(m); {
	case m == model.DividendsSD:
		return p.deviations(dividends)
	case isMoment:
		for i, found := range dividends {
			if values[i] = found.after(p.plans[i].lump, moment.Order, moment.Paths); m == model.RuinProb {
				values[i] = min(values[i], 1)
			}
		}
	case m == model.RuinTimeMean:
		for i, found := range p.moments(1, func(layer, float64) float64 { return 1 }, 0) {
			if values[i] = found.of(1, model.Ruined) / found.of(0, model.Ruined); found.of(0, model.Ruined) < 1e-280 {
				abort.Withf("ruin_time_mean cannot be computed, because ruin is too unlikely for floating point")
			}
		}
	case isPenalty:
		return p.gerberShiu(g)
	case asPenalty[m] != nil:
		return p.gerberShiu(asPenalty[m])
	default:
		abort.Withf("the continuous engine does not know the measure %s", m.Name())
	}
	return values
}

// results answers each plan.
func (p *pass) results(measures []model.Measure) []model.Result {
	results, dividends := make([]model.Result, len(p.plans)), p.dividends(measures)
	for _, m := range measures {
		for i, x := range p.measure(m, dividends) {
			results[i].Values = append(results[i].Values, x)
		}
	}
	for i := range results {
		if results[i].Note = p.explain(i, measures, results[i].Values); p.errs[i] != nil {
			results[i] = model.Result{Err: p.errs[i]}
		}
	}
	return results
}

func (p *pass) explain(plan int, measures []model.Measure, values []float64) string {
	var notes []string
	switch {
	case !p.doomed():
	case math.IsInf(p.layers[len(p.layers)-1].rate, 1):
		notes = append(notes, "ruin is certain, because the dividend rule keeps the surplus bounded, and sooner or later the claims exceed it")
	default:
		notes = append(notes, "ruin is certain, because the premium that is kept in the top layer does not exceed the mean claims")
	}
	for i, x := range values {
		switch name := measures[i].Name(); {
		case !math.IsInf(x, 0) && !math.IsNaN(x):
		case !p.forever || p.margin < 0 || math.IsNaN(x) || measures[i] != model.RuinTimeMean && p.scenario.ForceOfInterest > 0:
			p.fail(plan, errOverflow)
		case p.margin == 0:
			notes = append(notes, name+" is infinite, because the premium that is kept equals the mean claims, so ruin takes an infinite time on average")
		default:
			notes = append(notes, name+" is infinite, because dividends are not discounted and the insurer can survive for ever")
		}
	}
	return strings.Join(notes, "; ")
}
