package plan

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/finetti/finetti/internal/base/failure"
	"github.com/finetti/finetti/internal/base/notation"
	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/dist"
	"github.com/finetti/finetti/model/internal/abort"
	"github.com/finetti/finetti/model/internal/book"
	"github.com/finetti/finetti/model/internal/problem"
)

// solver holds what all the runs of one problem share.
type solver struct {
	*problem.Problem
	ctx      context.Context //nolint:containedctx // a solver lives for one call of Solve
	memory   float64
	measures []model.Measure

	total     *book.Total
	returns   []book.Atom // the possible returns, or the mean of a normal return
	dividends []float64   // what each layer pays out of the premium; a single 0 for a rule without layers
	mostPaid  float64     // the counter's limit on a dividend, or +Inf
	orders    int         // the number of moments that are carried, from the order 0
	// tie is the rounding error of an amount. A surplus that falls short of a level by no more has reached the level.
	tie float64

	reach, scale float64 // of the table of the claims
	operations   float64
}

func newSolver(ctx context.Context, p *problem.Problem, measures []model.Measure, memory float64) (*solver, error) {
	s := &solver{Problem: p, ctx: ctx, memory: memory, measures: measures, orders: 1, mostPaid: math.Inf(1)}
	var totals []dist.Law
	for _, l := range p.Lines {
		totals = append(totals, l.Total())
	}
	var err error
	if s.total, err = book.TotalOf(totals...); err != nil {
		return nil, fmt.Errorf("claim_size: %w", err)
	}
	s.reach = s.total.Terms*s.total.Size + 16*s.total.Spread
	s.tie = 1e-12 * (p.Surplus + p.Premiums[0] + p.Floor + p.Expenses + s.reach)

	for i, interest := range p.Interest.Values {
		s.returns = append(s.returns, book.Atom{Amount: interest, Prob: p.Interest.Probs[i]})
	}
	if s.returns == nil {
		s.returns = []book.Atom{{Amount: p.Interest.Mean, Prob: 1}}
	}
	for _, dividend := range p.Dividends {
		amount, _ := notation.Number(dividend.Law.Spec())
		s.dividends = append(s.dividends, amount)
	}
	if s.dividends == nil {
		s.dividends = []float64{0}
	}
	if !p.Dividend.IsZero() {
		s.mostPaid, _ = notation.Number(p.Dividend.Law.Spec())
	}
	for _, m := range measures {
		moment, _ := m.(model.DividendsMoment)
		order := cmp.Or(moment.Order, map[model.Measure]int{model.DividendsMean: 1, model.ValueMean: 1, model.DividendsSD: 2}[m])
		s.orders = max(s.orders, order+1)
	}
	return s, nil
}

// runAt makes a run at one level of refinement. The run before it, if there is one, tells how rare ruin is.
func (s *solver) runAt(level int, before *run, nudge float64) (*run, error) {
	splits := 1 << level
	ruinBefore := 1.0
	if before != nil {
		ruinBefore = min(max(before.ruined[0], 1e-12), 1)
	}
	lightest := s.Tolerance * ruinBefore / float64(splits*splits*splits)
	if s.total.IsAtomic() && s.staysOnStairs() { // the errors of light points then add up, as they all have one sign
		lightest *= 1e-8
	}
	allowed := allowance{
		lightest: lightest,
		products: min(256*splits*splits*splits, 1<<21),
		points:   min(32*splits*splits, 1<<15),
		nudge:    nudge,
	}
	for {
		claims, err := s.table(splits)
		if err != nil {
			return nil, err
		}
		r := &run{solver: s, claims: claims, allowed: allowed, ruinBefore: ruinBefore}
		if claims.Curve == nil { // a point that meets only exact atoms needs no row, and the run can afford far more points
			r.allowed.points = max(allowed.points, allowed.products/(8+len(claims.Atoms)*len(s.returns)))
		}
		r.mesh = r.newMesh(splits)
		err = abort.Catch(r.toHorizon)
		needed, isShort := errors.AsType[shortTableError](err)
		if !isShort {
			r.periods, r.years = nil, nil
			return r, err
		}
		for s.reach *= 2; s.reach < float64(needed); s.reach *= 2 {
			if claims, err = s.table(1); err != nil || math.IsInf(claims.Reach, 1) {
				break
			}
		}
	}
}

// table returns the claims' distribution for a mesh in which each piece has the given number of parts.
func (s *solver) table(splits int) (*book.Table, error) {
	const fewestPerSpread, mostPoints = 16, 1 << 12 // before any split
	step := max(s.total.Spread/fewestPerSpread/float64(splits), s.reach/mostPoints) / float64(splits)
	claims, err := s.total.Table(s.reach, step)
	if err != nil {
		return nil, failure.NoConvergence("claim_size: %w", err)
	}
	if s.scale == 0 {
		invested := s.Interest.SD * (s.Floor + s.OtherAssets)
		s.scale = cmp.Or(math.Hypot(claims.Scale, invested), s.Interest.SD*(s.Surplus+s.Premiums[0]), s.Surplus+s.Premiums[0]+s.Floor, 1)
	}
	return claims, nil
}

func (r *run) newMesh(splits int) *mesh {
	levels, width := r.levels(), firstWidth*r.scale
	// Far above the rule's levels the measures change slowly, so the pieces may widen. But the kink that tax or a
	// payout ratio has at the opening surplus can lie at any height.
	widenFrom := math.Inf(1)
	if !r.dependsOnOpening() {
		widenFrom = max(r.Surplus, r.Floor)
		for _, level := range levels {
			if !math.IsInf(level, 1) {
				widenFrom = max(widenFrom, level)
			}
		}
	}
	return newMesh(r.Floor, levels, width, splits, widenFrom)
}

// mostOperations limits the multiply-adds for one scenario, to about half a minute.
const mostOperations = 3e10

func (s *solver) spend(operations int) {
	if s.operations += float64(operations); s.operations > mostOperations {
		abort.With(failure.NoConvergence("it would take too long"))
	}
}
