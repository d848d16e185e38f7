package refine

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/finetti/finetti/internal/base/input"
	"github.com/finetti/finetti/internal/base/notation"
	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/discrete/internal/rule"
	"github.com/finetti/finetti/model/internal/numeric"
	"github.com/finetti/finetti/model/internal/problem"
)

// Without a lattice, an amount is tabulated in cells. On each lattice the mass up
// to a cell's edge is interpolated between lattice points, and each cell is then
// extrapolated. Its error is judged against the greatest cell of the table.

const (
	defaultCells = 50
	maxCells     = 10_000    // of one variable
	maxTable     = 5_000_000 // cells in all
)

// axis is the cells of one amount. The first takes in all up to one width.
type axis struct {
	width float64 // 0 if the amount is not asked for
	cells int
}

// table is the layout of a distribution: by time, then phase, level and deficit. The
// outcomes that fix no variable follow.
type table struct {
	model.Distribution
	periods, phases int
	level, deficit  axis
}

func (t *table) size() int { return t.periods * t.phases * t.level.cells * t.deficit.cells }

// totals returns the outcomes of the masses that fix no variable.
func (t *table) totals() []model.Outcome {
	if t.Surplus {
		return []model.Outcome{model.Outside, model.Ruin}
	}
	return []model.Outcome{model.Outside, model.Survival}
}

// Distribution gives emit each mass above 0, and then those that fix no variable.
// The table's last time, d.Until, is set, and is within the horizon.
func Distribution(ctx context.Context, engine Engine, s *problem.Problem, d model.Distribution, emit func(model.Mass) error) error {
	p, err := newUnrounded(s)
	if err != nil {
		return err
	}
	t, err := newTable(ctx, engine, p, d)
	if err != nil {
		return err
	}
	if t.level.width > 0 {
		p.wanted = []float64{s.Surplus, t.level.width}
	}
	p.wanted = append(p.wanted, t.deficit.width)
	r := newRefinement(p, s.Tolerance, costlyNodes, func(st *stencil) float64 { return t.operations(engine, st) })
	for {
		st, err := r.next()
		if err != nil {
			return err
		}
		next := sample{values: make([]float64, t.size()+2), roughness: make([]float64, t.size()+2), ripple: st.ripple}
		for _, at := range st.points {
			if err := t.add(ctx, engine, st, at, next.values); err != nil {
				return r.failure(err)
			}
		}
		r.samples.add(next)
		masses, doubts := make([]float64, len(next.values)), make([]float64, len(next.values))
		for i := range masses {
			masses[i], doubts[i] = r.estimate(i, true)
		}
		greatest := max(floats.Max(masses[:t.size()+1]), smallest)
		worst := max(floats.Max(doubts[:t.size()+1])/greatest, doubts[t.size()+1]/max(masses[t.size()+1], greatest))
		if r.accept(worst+accuracyFor(s.Tolerance), "the table") {
			for i := range masses {
				if masses[i] <= doubts[i] { // it cannot be told from 0
					masses[i] = 0
				}
			}
			return t.write(masses, r.step, r.reached, emit)
		}
	}
}

func newTable(ctx context.Context, engine Engine, p *unrounded, d model.Distribution) (*table, error) {
	t := &table{Distribution: d, periods: 1, phases: 1, level: axis{cells: 1}, deficit: axis{cells: 1}}
	if d.Time {
		t.periods = max(int(d.Until), 1)
	}
	if d.Phase {
		t.phases = p.phasesWithin(d.Until)
	}
	highest := p.highestSurplus(d.Until)
	if d.Before && !d.PeriodStart {
		highest += slices.Max(p.Premiums)
	}
	var err error
	if d.Before && d.BeforeMax == 0 && math.IsInf(highest, 1) {
		highest, err = t.tenTimesMean(ctx, engine, p, model.GerberShiu{BeforePower: 1})
	}
	if d.Deficit && d.DeficitMax == 0 && err == nil {
		t.DeficitMax, err = t.tenTimesMean(ctx, engine, p, model.GerberShiu{DeficitPower: 1})
	}
	if err != nil {
		return nil, err
	}
	if d.Before || d.Surplus {
		t.level = newAxis(cmp.Or(d.BeforeMax, highest, p.scale()), d.Step)
	}
	if d.Deficit {
		t.deficit = newAxis(t.DeficitMax, d.Step)
	}
	if max(t.level.cells, t.deficit.cells) > maxCells || t.size() > maxTable {
		return nil, fmt.Errorf("the table would have more than %d cells for an amount, or %d in all; raise distribution.step, or lower its maxima", maxCells, maxTable)
	}
	return t, nil
}

// tenTimesMean returns the default range of an amount at ruin.
func (t *table) tenTimesMean(ctx context.Context, engine Engine, p *unrounded, amount model.GerberShiu) (float64, error) {
	rough := p.Problem
	rough.Tolerance, rough.Horizon = 0.01, max(t.Until, 1)
	amount.Column, amount.Discount = "the mean amount at ruin", t.Discount
	ruin := model.GerberShiu{Column: "the chance of ruin", Discount: t.Discount}
	r := Solve(ctx, engine, []*problem.Problem{&rough}, []model.Measure{&ruin, &amount})[0]
	if r.Err != nil {
		return 0, r.Err
	}
	if most := 10 * r.Values[1] / r.Values[0]; input.Positive.Holds(most) {
		return most, nil
	}
	return 10 * p.scale(), nil
}

// phasesWithin returns the last phase of the arrivals that can be met by some time.
func (p *unrounded) phasesWithin(periods float64) int {
	if p.ClaimWait.IsZero() {
		return max(len(p.Arrivals.Claim), 1)
	}
	_, longest := p.ClaimWait.OnLattice(1).Support()
	_, longestFirst := cmp.Or(p.FirstWait.Law, p.ClaimWait).OnLattice(1).Support()
	if math.IsInf(periods, 1) {
		periods = rule.LongestWait
	}
	return int(min(max(longest, longestFirst), periods+1))
}

// highestSurplus returns a level that the surplus does not pass by some time.
func (p *unrounded) highestSurplus(periods float64) float64 {
	gain := slices.Max(p.Premiums)
	if t := p.counted; t != nil {
		least, _ := t.least(t.Spread) // any error will show on the first lattice
		gain = max(gain-least, 0)
	}
	highest := p.Surplus
	if gain > 0 {
		highest = min(p.Surplus+periods*gain, max(p.Cap, p.Surplus))
	}
	if p.Form == problem.Barrier {
		return min(highest, max(p.Threshold, p.Surplus))
	}
	if p.Schedule != nil {
		return min(highest, max(highestBarrier(p.Schedule, periods), p.Surplus))
	}
	return highest
}

// newAxis chooses a round width, unless it is given one.
func newAxis(most, width float64) axis {
	if width == 0 {
		decade := math.Pow(10, math.Floor(math.Log10(most/defaultCells)))
		multiples := []float64{1, 2, 5, 10}
		width = decade * multiples[slices.IndexFunc(multiples, func(m float64) bool { return m*decade*defaultCells*(1+1e-9) >= most })]
	}
	return axis{width, int(min(max(math.Ceil(numeric.Snap(most/width)), 1), maxCells+1))}
}

// operations estimates the work of going forward from each point of a stencil.
func (t *table) operations(engine Engine, st *stencil) float64 {
	const perMass = 300 // for each that the engine hands over
	s := new(*st.points[0].problem)
	s.Horizon = max(t.Until, 1)
	cost, _ := engine.Estimate(s, []model.Measure{model.RuinProb}) // an error will show when it is solved
	periods, levels := s.Horizon, st.highestSurplus(t.Until)/st.step+s.Premiums[0]
	if s.IsInfinite() { // a linear system stands for all but one period
		const usualPeriods = 20 // of premiums, above the start
		periods, levels = 1, min(levels, s.Surplus+usualPeriods*s.Premiums[0])
	}
	deficits := max(t.deficit.width*float64(t.deficit.cells)/st.step, 1)
	masses := float64(t.periods*t.phases) * deficits
	if t.Before {
		masses *= levels
	}
	return float64(len(st.points)) * (cost.Operations + periods*levels*(levels/2+20*deficits) + perMass*masses)
}

// share is the part of a lattice point's mass that goes to a cell.
type share struct {
	cell   int
	weight float64
}

// shares returns those of each lattice point, given the nodes of each edge. The
// mass up to an edge is the weighted sum of the masses up to its nodes.
func (a axis) shares(nodesOf func(edge float64) []node) [][]share {
	var shares [][]share
	var below []node
	upTo := func(nodes []node, point int) (weight float64) {
		for _, n := range nodes {
			if float64(point) <= n.at {
				weight += n.weight
			}
		}
		return weight
	}
	for cell := range a.cells {
		edge := nodesOf(float64(cell+1) * a.width)
		from, to := 0, int(edge[len(edge)-1].at)
		if cell > 0 {
			from, to = max(int(min(below[0].at, edge[0].at))+1, 0), max(to, int(below[len(below)-1].at))
		}
		shares = append(shares, make([][]share, max(to+1-len(shares), 0))...)
		for point := from; point <= to; point++ {
			shares[point] = append(shares[point], share{cell, upTo(edge, point) - upTo(below, point)})
		}
		below = edge
	}
	return shares
}

// add adds the weighted masses of one point of a stencil to those of the table.
func (t *table) add(ctx context.Context, engine Engine, st *stencil, at point, masses []float64) error {
	whole := [][]share{{{0, 1}}}
	levels, deficits, d := whole, whole, t.Distribution
	d.Step, d.BeforeMax, d.DeficitMax = 0, 0, 0
	if t.level.width > 0 {
		levels = t.level.shares(func(edge float64) []node { return st.levelNodes(edge, at.anchor, t.Before && !t.PeriodStart) })
	}
	if t.Deficit {
		deficits = t.deficit.shares(st.deficitNodes)
		d.DeficitMax = max(float64(len(deficits)-1), 1)
	}
	sharesOf := func(all [][]share, point float64) []share {
		if math.IsNaN(point) {
			return all[0]
		} else if int(point) < len(all) {
			return all[int(point)]
		}
		return nil
	}
	return engine.Distribution(ctx, at.problem, d, func(m model.Mass) error {
		mass, block := at.weight*m.Probability, 0 // of the cells with one time and phase
		if i := slices.Index(t.totals(), m.Outcome); i >= 0 {
			masses[t.size()+i] += mass
			return nil
		}
		if t.Time {
			block = (int(m.Time) - 1) * t.phases
		}
		if t.Phase {
			block += int(m.Phase) - 1
		}
		if t.Surplus {
			m.Before = m.Surplus
		}
		inside := 0.0
		for _, level := range sharesOf(levels, m.Before) {
			for _, deficit := range sharesOf(deficits, m.Deficit) {
				masses[(block*t.level.cells+level.cell)*t.deficit.cells+deficit.cell] += mass * level.weight * deficit.weight
				inside += level.weight * deficit.weight
			}
		}
		if math.Abs(1-inside) > 1e-12 {
			masses[t.size()] += mass * (1 - inside)
		}
		return nil
	})
}

// write gives each amount as the upper end of its cell.
func (t *table) write(masses []float64, step, relativeError float64, emit func(model.Mass) error) error {
	var rows []model.Mass
	for i, mass := range masses[:t.size()] {
		if mass <= 0 {
			continue
		}
		m := model.Total(model.Ruin, mass)
		level := notation.Tidy(float64(i/t.deficit.cells%t.level.cells+1) * t.level.width)
		switch {
		case t.Surplus:
			m.Outcome, m.Time, m.Surplus = model.Survival, math.Floor(t.Until), level
		case t.Before:
			m.Before = level
		}
		block := i / t.deficit.cells / t.level.cells
		if t.Time {
			m.Time = float64(block/t.phases + 1)
		}
		if t.Phase {
			m.Phase = float64(block%t.phases + 1)
		}
		if t.Deficit {
			m.Deficit = notation.Tidy(float64(i%t.deficit.cells+1) * t.deficit.width)
		}
		if t.level.width+t.deficit.width > 0 {
			m.Density = mass / cmp.Or(t.level.width, 1) / cmp.Or(t.deficit.width, 1)
		}
		rows = append(rows, m)
	}
	for i, outcome := range t.totals() {
		switch mass := max(masses[t.size()+i], 0); {
		case outcome == model.Survival && cmp.Or(t.Discount, 1) < 1:
		case outcome == model.Outside && t.Surplus && mass <= smallest:
		default:
			rows = append(rows, model.Total(outcome, mass))
		}
	}
	for _, m := range rows {
		m.Unit, m.RelativeError = step, relativeError
		if err := emit(m); err != nil {
			return err
		}
	}
	return nil
}
