package discrete

import (
	"cmp"
	"context"
	"maps"
	"math"
	"slices"

	"github.com/finetti/finetti/internal/abort"
	"github.com/finetti/finetti/internal/input"
	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/discrete/internal/refine"
)

const (
	defaultPeriods  = 1000
	defaultDeficits = 1000
)

// Distribution gives emit each mass above 0 in the table that d asks for, in
// order of time, surplus and deficit. The masses that fix no variable come last,
// even where they are 0. It stops at the first error from emit.
func (e *Engine) Distribution(ctx context.Context, s model.Scenario, d model.Distribution, emit func(model.Mass) error) error {
	if err := cmp.Or(check(&s), s.SupportsDistribution(d)); err != nil {
		return err
	}
	s = s.WithDefaults()
	brief := s
	if d.Until > 0 {
		brief.Horizon = min(math.Floor(d.Until), s.Horizon)
	} else if math.IsInf(s.Horizon, 1) {
		brief.Horizon = defaultPeriods
	}
	if s.AutoUnit {
		d.Until = max(brief.Horizon, 0.5) // as 0 would stand for the default
		return refine.Distribution(ctx, onLattice{e}, &s, d, emit)
	}
	ruin := -1.0 // within the horizon, if the table stops short of it
	if brief.Horizon < s.Horizon && !d.Surplus {
		r := e.Solve(ctx, []model.Scenario{s}, []model.Measure{model.RuinProb})[0]
		if r.Err != nil {
			return r.Err
		}
		ruin = r.Values[0]
	}
	return abort.Catch(func() {
		t := tabulator{Distribution: d, unit: s.Unit, emit: emit, deficits: defaultDeficits, cells: map[int][]float64{}}
		if d.DeficitMax > 0 {
			t.deficits = atMost(&d.DeficitMax, s.Unit)
		}
		last := int(brief.Horizon)
		brief.Horizon = max(brief.Horizon, 1) // for the phases
		t.forward = newForward(e.begin(), &brief, 0)
		t.byMet, t.byStart = !d.Surplus && !d.PeriodStart, !d.Surplus && d.PeriodStart
		for t.period < last {
			t.step(ctx, 0)
			t.exposed.each(t.gather)
			if d.Time || t.period == last {
				t.flush()
			}
		}
		if d.Surplus {
			t.surplus()
			t.write(model.Total(model.Ruin, t.ruined[0]))
			return
		}
		later := max(ruin-t.ruined[0], 0)
		t.write(model.Total(model.Outside, t.outside+later))
		t.write(model.Total(model.Survival, max(t.survivors()[0]-later, 0)))
	})
}

// tabulator turns a forward pass into the rows of a distribution.
type tabulator struct {
	model.Distribution
	*forward
	unit     float64
	emit     func(model.Mass) error
	deficits int
	cells    map[int][]float64 // by surplus before ruin, then by deficit less 1
	values   int               // in cells
	outside  float64
}

func (t *tabulator) gather(e exposure, c *cohort) {
	for i, mass := range c.at(c.levels) {
		before, level := c.levels.lo+i, c.levels.lo+i+e.margin
		if !t.Before {
			before = 0
		}
		n := 1
		if t.Deficit {
			n = min(t.deficits, e.claim.most-level)
		}
		if mass == 0 || e.claim.above(level) == 0 {
			continue
		}
		if more := n - len(t.cells[before]); more > 0 {
			t.values += more
			t.pass.require(float64(t.values)*valueBytes + float64(n)*tableBytes)
			t.cells[before] = append(t.cells[before], make([]float64, more)...)
		}
		row := t.cells[before]
		if !t.Deficit {
			row[0] += mass * e.claim.above(level)
			continue
		}
		for d := range n {
			row[d] += mass * e.claim.at(level+d+1)
		}
		t.outside += mass * e.claim.above(level+n)
	}
}

func (t *tabulator) write(m model.Mass) {
	if err := t.emit(m); err != nil {
		abort.With(err)
	}
}

// money returns a level in the user's currency, or NaN if it was not asked for.
func (t *tabulator) money(level int, asked bool) float64 {
	if !asked {
		return math.NaN()
	}
	return input.Tidy(float64(level) * t.unit)
}

func (t *tabulator) flush() {
	for _, before := range slices.Sorted(maps.Keys(t.cells)) {
		m := model.Total(model.Ruin, 0)
		if m.Before = t.money(before, t.Before); t.Time {
			m.Time = float64(t.period)
		}
		for d, prob := range t.cells[before] {
			if prob > 0 {
				m.Deficit, m.Probability = t.money(d+1, t.Deficit), prob
				t.write(m)
			}
		}
		clear(t.cells[before])
	}
}

func (t *tabulator) surplus() {
	all := cohort{width: 1}
	t.alive.each(func(_ state, c *cohort) { t.deposit(&all, c.flow()) })
	for i, prob := range all.at(all.levels) {
		if m := model.Total(model.Survival, prob); prob > 0 {
			m.Time, m.Surplus = float64(t.period), t.money(all.levels.lo+i, true)
			t.write(m)
		}
	}
}
