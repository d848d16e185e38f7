package refine

import (
	"fmt"
	"math"

	"github.com/finetti/finetti/model/discrete/internal/measure"
	"github.com/finetti/finetti/model/internal/numeric"

	"github.com/finetti/finetti/model"
)

// translation gives each measure as a sum of those of a lattice problem.
type translation struct {
	measures []model.Measure
	key      string // equal for equal measures
	sums     [][]term
}

type term struct {
	measure     int
	coefficient float64
}

func penaltyOf(m model.Measure) *model.GerberShiu {
	switch m {
	case model.SurplusBeforeRuin:
		return &model.GerberShiu{Column: m.Name(), BeforePower: 1}
	case model.DeficitAtRuin:
		return &model.GerberShiu{Column: m.Name(), DeficitPower: 1}
	}
	g, _ := m.(*model.GerberShiu)
	return g
}

// moneyPower returns the power of money in a measure. That of dividends_sd is 2,
// as it is refined as a variance.
func moneyPower(m model.Measure) float64 {
	if g := penaltyOf(m); g != nil {
		return float64(g.BeforePower + g.DeficitPower + g.DividendsPower)
	}
	if moment, ok := m.(model.DividendsMoment); ok {
		return float64(moment.Order)
	}
	return map[model.Measure]float64{model.DividendsMean: 1, model.DividendsSD: 2}[m]
}

// translate takes the level of the anchor.
func (st *stencil) translate(measures []model.Measure, anchor float64) *translation {
	t := &translation{sums: make([][]term, len(measures))}
	for i, m := range measures {
		add := func(m model.Measure, coefficient float64) {
			t.sums[i] = append(t.sums[i], term{len(t.measures), coefficient})
			t.measures = append(t.measures, m)
		}
		if q, ok := m.(model.RuinTimeQuantile); ok && !q.TailMean {
			add(measure.InterpolatedQuantile{RuinTimeQuantile: q}, 1)
		} else if g := penaltyOf(m); g != nil {
			st.translatePenalty(g, anchor, add)
			if g.BeforePower > 0 || g.BeforeMax != nil || g.DeficitMax != nil || g.Penalty != nil {
				t.key = fmt.Sprint(st.step, st.origin, st.anchor, anchor, st.period(), st.exact, st.base.Premiums[0])
			}
		} else {
			add(m, math.Pow(st.step, moneyPower(m)))
		}
	}
	return t
}

// translatePenalty allows for the origin, which is part of the surplus that a
// claim meets: (origin + step × level)^n expands by the binomial theorem.
func (st *stencil) translatePenalty(g *model.GerberShiu, anchor float64, add func(model.Measure, float64)) {
	onLattice, origin := *g, st.origin
	if g.PeriodStart {
		origin = 0
	}
	if g.Penalty != nil {
		onLattice.Penalty = func(before, deficit float64) float64 { return g.Penalty(origin+before*st.step, deficit*st.step) }
	}
	befores, deficits := []node{{at: math.Inf(1), weight: 1}}, []node{{at: math.Inf(1), weight: 1}}
	if g.BeforeMax != nil {
		befores = st.levelNodes(*g.BeforeMax, anchor, !g.PeriodStart)
	}
	if g.DeficitMax != nil {
		deficits = st.deficitNodes(*g.DeficitMax)
	}
	for _, before := range befores {
		for _, deficit := range deficits {
			for power := 0; power <= g.BeforePower && before.at >= 0; power++ {
				coefficient := before.weight * deficit.weight * numeric.Choose(float64(g.BeforePower), power) *
					math.Pow(origin, float64(g.BeforePower-power)) * math.Pow(st.step, float64(power+g.DeficitPower+g.DividendsPower))
				if coefficient != 0 {
					part := onLattice
					part.BeforePower, part.BeforeMax, part.DeficitMax = power, finiteOrNil(before.at), finiteOrNil(deficit.at)
					add(&part, coefficient)
				}
			}
		}
	}
}

func finiteOrNil(x float64) *float64 {
	if math.IsInf(x, 1) {
		return nil
	}
	return &x
}

// levelNodes returns the levels among which to interpolate the probability that
// the surplus, before or after a premium, is at most some amount.
func (st *stencil) levelNodes(amount, anchor float64, afterPremium bool) []node {
	atom := 0.0 // the offset of the surplus that has gathered at the anchor
	if afterPremium {
		amount, atom = amount-st.origin, st.base.Premiums[0]
	}
	offset, within := st.offset(amount), unbounded
	if st.anchor > 0 {
		within = within.beside(atom, offset)
	}
	if st.fewClaims && st.divisor > 0 {
		within = within.between(math.Round(st.divisor/st.step), offset)
	}
	if st.exact {
		offset = math.Floor(offset)
	}
	nodes := nodesAround(offset, within, costlyNodes)
	for i := range nodes {
		nodes[i].at += anchor
	}
	return nodes
}

// deficitNodes does the same for the deficit.
func (st *stencil) deficitNodes(amount float64) []node {
	steps := numeric.Snap(amount / st.step)
	if st.exact {
		steps = math.Floor(steps)
	}
	return nodesAround(steps, unbounded.from(0), costlyNodes)
}

// read returns the measures from a lattice problem's values.
func (t *translation) read(values []float64) []float64 {
	measures := make([]float64, len(t.sums))
	for i, sum := range t.sums {
		for _, term := range sum {
			x := values[term.measure]
			if math.IsInf(x, 0) {
				measures[i] = x
				break
			}
			if t.measures[term.measure] == model.DividendsSD {
				x *= x
			}
			measures[i] += term.coefficient * x
		}
	}
	return measures
}
