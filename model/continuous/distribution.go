package continuous

import (
	"cmp"
	"context"
	"math"

	"github.com/finetti/finetti/internal/abort"
	"github.com/finetti/finetti/internal/input"
	"github.com/finetti/finetti/model"
)

const (
	defaultUntil = 1000
	defaultCells = 100
	maxCells     = 10_000 // of one variable
)

// Distribution gives emit the mass of each cell in the table that d asks for:
// of the time of ruin, or of the surplus before it and the deficit. The masses
// that fix no variable come last. It stops at the first error from emit.
func (e *Engine) Distribution(ctx context.Context, s model.Scenario, d model.Distribution, emit func(model.Mass) error) error {
	if err := cmp.Or(check(&s), s.SupportsDistribution(d)); err != nil {
		return err
	}
	s = s.WithDefaults()
	return abort.Catch(func() {
		t := tabulator{workspace: e.begin(ctx), Distribution: d, emit: emit}
		ruin := t.measure(s, &model.GerberShiu{})
		within := ruin
		if d.Time {
			t.times(s, ruin)
		} else {
			within = t.measure(s, &model.GerberShiu{Discount: d.Discount})
			t.amounts(s)
		}
		t.write(model.Total(model.Outside, max(within-t.written, 0)))
		if cmp.Or(d.Discount, 1) == 1 {
			t.write(model.Total(model.Survival, 1-ruin))
		}
	})
}

type tabulator struct {
	*workspace
	model.Distribution
	emit    func(model.Mass) error
	written float64
}

func (t *tabulator) write(m model.Mass) {
	t.written += m.Probability
	if err := t.emit(m); err != nil {
		abort.With(err)
	}
}

func (t *tabulator) measure(s model.Scenario, m model.Measure) float64 {
	r := t.newPass(&s, []plan{newPlan(&s)}).results([]model.Measure{m})[0]
	if r.Err != nil {
		abort.With(r.Err)
	}
	return r.Values[0]
}

// cells returns the width and the number of the cells that cover a range from 0.
func (t *tabulator) cells(most float64) (float64, int) {
	width := cmp.Or(t.Step, most/defaultCells)
	n := math.Ceil(input.Snap(most / width))
	if n > maxCells {
		abort.Withf("the table has more than %d cells for one variable; use a larger distribution.step", maxCells)
	}
	return width, int(n)
}

func (t *tabulator) times(s model.Scenario, ruin float64) {
	until := min(s.Horizon, cmp.Or(t.Until, s.Horizon))
	if math.IsInf(until, 1) {
		until = defaultUntil
	} else if until == 0 {
		return
	}
	width, n := t.cells(until)
	for i := range n {
		s.Horizon = min(input.Tidy(float64(i+1)*width), until)
		m := model.Total(model.Ruin, max(min(t.measure(s, model.RuinProb), ruin)-t.written, 0))
		m.Time, m.Density = s.Horizon, m.Probability/(s.Horizon-float64(i)*width)
		t.write(m)
	}
}

func (t *tabulator) amounts(s model.Scenario) {
	s.Horizon = min(s.Horizon, cmp.Or(t.Until, s.Horizon))
	// By default each variable goes up to ten times its mean, to one digit.
	axis := func(asked bool, most float64, mean model.Measure) (float64, int) {
		if !asked {
			return math.Inf(1), 1
		}
		if most == 0 {
			most = 10 * t.measure(s, mean) / t.measure(s, model.RuinProb)
			if !(most > 0 && most < math.Inf(1)) {
				most = 1
			}
			digit := math.Pow(10, math.Floor(math.Log10(most)))
			most = digit * math.Ceil(input.Snap(most/digit)-1e-6)
		}
		return t.cells(most)
	}
	wide, columns := axis(t.Before, t.BeforeMax, model.SurplusBeforeRuin)
	deep, rows := axis(t.Deficit, t.DeficitMax, model.DeficitAtRuin)
	p := t.newPass(&s, []plan{newPlan(&s)})
	severities, before := p.severities(p.process, 0, deep, rows), window{to: -1}
	for i := range columns {
		before.from, before.to = before.to, input.Tidy(float64(i+1)*wide)
		masses := p.values(penaltySystem(t.Discount, before, severities))[0]
		if p.errs[0] != nil {
			abort.With(p.errs[0])
		}
		for j, mass := range masses {
			m := model.Total(model.Ruin, mass)
			if m.Density = mass; t.Before {
				m.Before, m.Density = before.to, m.Density/wide
			}
			if t.Deficit {
				m.Deficit, m.Density = input.Tidy(float64(j+1)*deep), m.Density/deep
			}
			t.write(m)
		}
	}
}
