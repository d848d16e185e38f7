package continuous

import (
	"math"
	"slices"
	"strings"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/continuous/internal/linalg"
	"github.com/finetti/finetti/model/internal/abort"
	"github.com/finetti/finetti/model/internal/kernel"
	"github.com/finetti/finetti/model/internal/problem"
)

// pass computes the measures of one insurer from several starts at once. The starts must be able to
// reach the same layers, so that one solution serves them all.
type pass struct {
	*workspace
	insurer // with only those layers
	starts  []start
	errs    []error // for each start, the first error that affects that start alone

	// drift is the relative drift in the top layer. It is 1 where the net profit
	// condition does not apply: at a finite horizon, and for a portfolio.
	drift float64
}

// A relative drift within zeroDrift of 0 is a few dozen rounding errors at most, and is taken to be
// 0. Some measures vary as the drift or its inverse. Within smallDrift of 0, rounding errors of
// 1e-15 in the inputs alone could move them by 1e-8 of themselves, so they are refused.
const (
	zeroDrift  = 1e-14
	smallDrift = 1e-7
)

// newPass returns the pass for some starts that can reach the same layers.
func (w *workspace) newPass(prob insurer, starts []start) *pass {
	abort.IfDone(w.Context)
	prob.layers = starts[0].layers
	p := &pass{workspace: w, insurer: prob, starts: starts, errs: make([]error, len(starts)), drift: 1}
	if p.infiniteHorizon() && !p.process.isPortfolio() {
		p.drift = p.process.relativeDrift(p.topLayer())
	}
	if math.IsNaN(p.drift) { // neither premiums nor claims in the long run
		abort.With(linalg.ErrNoExit)
	}
	if math.Abs(p.drift) < zeroDrift {
		p.drift = 0
	}
	return p
}

func (p *pass) infiniteHorizon() bool { return math.IsInf(p.horizon, 1) }

func (p *pass) topLayer() layer { return p.layers[len(p.layers)-1] }

// ruinIsCertain reports whether the net profit condition fails.
func (p *pass) ruinIsCertain() bool { return p.drift <= 0 }

// fail records an error for one start, unless it already has one. A nil error changes nothing.
func (p *pass) fail(start int, err error) {
	if p.errs[start] == nil {
		p.errs[start] = err
	}
}

// values returns a system's values at the horizon, from each start.
func (p *pass) values(sys *system) [][]float64 {
	values := make([][]float64, len(p.starts))
	switch {
	case p.infiniteHorizon():
		for i, transforms := range p.transform(p.workspace, sys, 0, p.starts) {
			values[i] = realParts(transforms)
		}
	case p.horizon > 0:
		found, errs := p.invert(sys, []float64{p.horizon})
		for i, err := range errs {
			values[i] = found[i][0]
			p.fail(i, err)
		}
	default: // no time has passed, so every path has survived
		for i := range values {
			values[i] = make([]float64, sys.size())
			if sys.survivalColumn != noColumn {
				values[i][sys.survivalColumn] = 1
			}
		}
	}
	for _, row := range values {
		for j, x := range row {
			row[j] = max(x, 0) // rounding can make a value of 0 slightly negative
		}
	}
	return values
}

// transform returns φ(s) from each of the given starts: the system's values at a horizon that is
// exponential with the rate s.
func (p *pass) transform(w *workspace, sys *system, s complex128, starts []start) [][]complex128 {
	if sys.excursion != nil {
		counting := &system{killing: sys.killing, columns: p.process.claimStates(), survivalColumn: noColumn, countsDrops: true}
		drops := p.transform(w, counting, s, starts)
		defer kernel.FlushDenormals()()
		w.Reset(imag(s) != 0)
		return sys.excursion(w, s+complex(sys.killing, 0), drops)
	}
	solved := w.solve(p.process, p.layers, sys, s)
	values := make([][]complex128, len(starts))
	for i, from := range starts {
		values[i] = solved.at(from.surplus)
	}
	return values
}

func realParts(zs []complex128) []float64 {
	xs := make([]float64, len(zs))
	for i, z := range zs {
		xs[i] = real(z)
	}
	return xs
}

// asMoment returns the highest moment of the dividends that a measure needs, and reports whether it
// needs any. The probability of ruin counts as the moment of order 0 over the ruined paths.
func asMoment(m model.Measure) (model.DividendsMoment, bool) {
	switch m {
	case model.RuinProb:
		return model.DividendsMoment{Paths: model.Ruined}, true
	case model.DividendsMean:
		return model.DividendsMoment{Order: 1}, true
	case model.DividendsSD:
		return model.DividendsMoment{Order: 2}, true
	}
	moment, ok := problem.Simplest(m).(model.DividendsMoment)
	return moment, ok
}

// asPenalty returns a measure as a Gerber-Shiu function, and whether it is one.
func asPenalty(m model.Measure) (*model.GerberShiu, bool) {
	switch m {
	case model.SurplusBeforeRuin:
		return &model.GerberShiu{BeforePower: 1}, true
	case model.DeficitAtRuin:
		return &model.GerberShiu{DeficitPower: 1}, true
	}
	g, ok := problem.Simplest(m).(*model.GerberShiu)
	return g, ok
}

// measure returns one measure from each start, given the moments of the dividends.
func (p *pass) measure(m model.Measure, dividends []moments) []float64 {
	switch m {
	case model.DividendsSD:
		return p.dividendsSD(dividends)
	case model.RuinTimeMean:
		return p.ruinTimeMean()
	}
	if g, ok := asPenalty(m); ok {
		return p.gerberShiu(g)
	}
	moment, ok := asMoment(m)
	if !ok {
		abort.Withf("the continuous engine does not know the measure %s", m.Name())
	}
	values := make([]float64, len(p.starts))
	for i, s := range p.starts {
		values[i] = dividends[i].withLumpSum(s.lumpSum, moment.Order, moment.Paths)
		if m == model.RuinProb {
			values[i] = min(values[i], 1)
		}
	}
	return values
}

// results returns the result from each start.
func (p *pass) results(measures []model.Measure) []model.Result {
	results := make([]model.Result, len(p.starts))
	dividends := p.dividendMoments(measures)
	for _, m := range measures {
		for i, x := range p.measure(m, dividends) {
			results[i].Values = append(results[i].Values, x)
			if math.IsNaN(x) && p.horizon > 0 || math.IsInf(x, 0) && !p.canBeInfinite(m) {
				p.fail(i, errOverflow)
			}
		}
	}
	for i, err := range p.errs {
		if err != nil {
			results[i] = model.Result{Err: err}
			continue
		}
		results[i].Note = p.note(measures, results[i].Values)
	}
	return results
}

// canBeInfinite reports whether a measure can truly be infinite. If it cannot, an infinite value is
// an overflow.
func (p *pass) canBeInfinite(m model.Measure) bool {
	undiscounted := m == model.RuinTimeMean || p.force == 0
	return p.infiniteHorizon() && p.drift >= 0 && undiscounted
}

// note returns the text for a row's note, which explains certain ruin and any infinite or missing
// values.
func (p *pass) note(measures []model.Measure, values []float64) string {
	var notes []string
	if p.ruinIsCertain() {
		reason := "the premium that is kept in the top layer does not exceed the mean claims"
		if p.topLayer().isBarrier() {
			reason = "the dividend rule keeps the surplus bounded, and sooner or later the claims exceed it"
		}
		notes = append(notes, "ruin is certain, because "+reason)
	}
	reason := "dividends are not discounted and the insurer can survive for ever"
	if p.drift == 0 {
		reason = "the premium that is kept equals the mean claims, so ruin takes an infinite time on average"
	}
	for i, x := range values {
		if math.IsInf(x, 0) {
			notes = append(notes, measures[i].Name()+" is infinite, because "+reason)
		} else if math.IsNaN(x) {
			notes = append(notes, measures[i].Name()+" has no value, because ruin cannot happen")
		}
	}
	return strings.Join(notes, "; ")
}

func ones(n int) []float64 { return slices.Repeat([]float64{1}, n) }
