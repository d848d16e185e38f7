package forward

import (
	"context"
	"math"
	"slices"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/discrete/internal/measure"
	"github.com/finetti/finetti/model/discrete/internal/rule"
	"github.com/finetti/finetti/model/internal/abort"
	"github.com/finetti/finetti/model/internal/problem"
)

// Solve computes the functionals f for problems that differ only in their horizons, and passes each outcome to
// found. The horizons must be finite, except that with an account they may all be infinite: see remainder.go.
func Solve(ctx context.Context, resources lattice.Resources, group []*problem.Problem, f *measure.Functionals, found measure.Found) {
	if group[0].IsInfinite() {
		if err := rule.CheckWaits(resources.Tables, group[0]); err != nil {
			abort.With(err)
		}
	}
	if f.Central {
		for i, of := range group {
			found(i, meanAndVariance(ctx, resources, of))
		}
		return
	}
	endingAt := map[int][]int{}
	for i, of := range group {
		last := lattice.Steps(of.Horizon, 1)
		endingAt[last] = append(endingAt[last], i)
	}
	p := newPass(resources, rule.Envelope(group), f.HighestOrder())
	for _, row := range f.Rows {
		if row.Penalty != nil && !row.IsRuin() {
			p.wantsMet = p.wantsMet || !row.Penalty.PeriodStart
			p.wantsAtStart = p.wantsAtStart || row.Penalty.PeriodStart
			p.riskWidth = max(p.riskWidth, 1+row.Order)
		}
	}
	sums := ruinSums{
		Functionals: f,
		rows:        make([]float64, len(f.Rows)),
		hasSentinel: make([]bool, len(f.Rows)),
		penalties:   map[penaltyKey]*measure.ExpectedPenalty{},
	}
	for {
		ruinedBefore := p.ruined[0]
		p.step(ctx, 0)
		sums.time += float64(p.period) * (p.ruined[0] - ruinedBefore)
		p.atRisk.each(func(risk ruinRiskKey, m *levelMass) { sums.addPenalties(p, risk, m) })
		last := p.period
		if p.Periods == lattice.Unbounded && p.isSettled(f, sums.allRows(p)) {
			last = lattice.Unbounded
		}
		for _, i := range endingAt[last] {
			found(i, measure.Outcome{Rows: sums.allRows(p), RelativeError: p.roundingError()})
		}
		if last == p.Periods {
			return
		}
	}
}

// ruinSums accumulates the penalties and the time of ruin over the periods.
type ruinSums struct {
	*measure.Functionals
	time        float64   // E[T; ruin so far]
	rows        []float64 // the sums so far, in the rows that are penalties
	hasSentinel []bool
	penalties   map[penaltyKey]*measure.ExpectedPenalty
}

type penaltyKey struct {
	row   int
	claim *lattice.Table
}

// addPenalties adds the expected penalties of a mass that met a claim in the last period.
func (s *ruinSums) addPenalties(p *pass, risk ruinRiskKey, m *levelMass) {
	byOrder := make([]float64, m.width)
	for r, row := range s.Rows {
		if row.Penalty == nil || row.IsRuin() || row.Order > 0 || row.Penalty.PeriodStart != risk.atStart || !row.CountsIn(risk.phase) {
			continue
		}
		key := penaltyKey{r, risk.claim}
		if s.penalties[key] == nil {
			s.penalties[key] = measure.NewExpectedPenalty(row.Penalty, risk.claim, p.Unit)
		}
		penalty, discount := s.penalties[key], math.Pow(row.Discount(1), float64(p.period))
		clear(byOrder)
		m.addTotals(byOrder, func(level int) float64 {
			x := penalty.At(level, level+risk.margin)
			s.hasSentinel[r] = s.hasSentinel[r] || x > measure.InfSentinel
			return discount * min(x, measure.InfSentinel)
		})
		for order, sum := range byOrder[:1+row.Penalty.DividendsPower] {
			s.rows[r+order] += sum
			s.hasSentinel[r+order] = s.hasSentinel[r]
		}
	}
}

// allRows returns the rows as they would be if the horizon were now.
func (s *ruinSums) allRows(p *pass) []float64 {
	rows, survivors := slices.Clone(s.rows), p.survivors()
	for r, row := range s.Rows {
		switch {
		case row.Kind == measure.RuinTime:
			rows[r] = s.time
		case row.Penalty != nil && !row.IsRuin():
		case row.IsRuin() || row.Paths == model.Ruined:
			rows[r] = p.ruined[row.Order]
		case row.Paths == model.Survived:
			rows[r] = survivors[row.Order]
		case row.Kind == measure.Moment:
			rows[r] = p.ruined[row.Order] + survivors[row.Order]
		}
	}
	return measure.RestoreInfinities(rows, s.hasSentinel)
}

// meanAndVariance computes the variance of the dividends where E[S²] - E[S]² would lose too many digits. One pass
// finds the mean dividend of each period. A second pass subtracts that mean from every path, and so carries moments
// about the mean, in which nothing large is left to cancel.
func meanAndVariance(ctx context.Context, resources lattice.Resources, of *problem.Problem) measure.Outcome {
	plain, centred := newPass(resources, of, 1), newPass(resources, of, 2)
	mean := 0.0
	for {
		plain.step(ctx, 0)
		meanSoFar := plain.ruined[1] + plain.survivors()[1]
		centred.step(ctx, mean-meanSoFar)
		mean = meanSoFar
		survivors := centred.survivors()
		offset := centred.ruined[1] + survivors[1] // 0 but for rounding
		variance := max(centred.ruined[2]+survivors[2]-offset*offset, 0)
		if plain.period == plain.Periods || of.IsInfinite() && plain.deviationIsSettled(mean, variance) {
			return measure.Outcome{Rows: []float64{mean, variance}}
		}
	}
}

// roundingError returns the relative error that rounding can have caused over the periods so far.
func (p *pass) roundingError() float64 {
	return measure.RoundingError(float64(p.period), p.Arrivals.MassError(p.mostLeft))
}
