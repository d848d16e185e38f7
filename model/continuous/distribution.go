package continuous

import (
	"cmp"
	"context"
	"math"

	"github.com/finetti/finetti/internal/input"
	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/internal/abort"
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
	resolved, err := resolve(&s)
	if err := cmp.Or(err, s.SupportsDistribution(d)); err != nil {
		return err
	}
	w := e.begin(ctx)
	p, err := newInsurer(&w.Arena, resolved)
	if err != nil {
		return err
	}
	t := tabulator{workspace: w, insurer: p, surplus: resolved.Surplus, Distribution: d, emit: emit}
	return abort.Catch(t.tabulate)
}

// tabulator writes one table.
type tabulator struct {
	model.Distribution
	workspace *workspace
	insurer   insurer
	surplus   float64
	emit      func(model.Mass) error
	written   float64 // the sum of the masses so far
}

func (t *tabulator) tabulate() {
	horizon := t.insurer.horizon
	until := min(horizon, cmp.Or(t.Until, horizon))
	ruin := t.measure(horizon, &model.GerberShiu{})
	total := ruin // of the cells, and of ruin outside them
	if t.Time {
		t.writeTimes(until, ruin)
	} else {
		total = t.measure(horizon, &model.GerberShiu{Discount: t.Discount})
		t.writeAmounts(until)
	}
	t.write(model.Total(model.Outside, max(total-t.written, 0)))
	if cmp.Or(t.Discount, 1) == 1 {
		t.write(model.Total(model.Survival, 1-ruin))
	}
}

func (t *tabulator) write(m model.Mass) {
	t.written += m.Probability
	if err := t.emit(m); err != nil {
		abort.With(err)
	}
}

// passTo returns a pass for the insurer with a horizon no later than its own.
func (t *tabulator) passTo(horizon float64) *pass {
	p := t.insurer
	p.horizon = horizon
	return t.workspace.newPass(p, []start{p.startFrom(t.surplus)})
}

func (t *tabulator) measure(horizon float64, m model.Measure) float64 {
	r := t.passTo(horizon).results([]model.Measure{m})[0]
	if r.Err != nil {
		abort.With(r.Err)
	}
	return r.Values[0]
}

// cells returns the width and the number of the cells that cover a range from 0.
func (t *tabulator) cells(end float64) (float64, int) {
	width := cmp.Or(t.Step, end/defaultCells)
	n := math.Ceil(input.Snap(end / width))
	if n > maxCells {
		abort.Withf("the table has more than %d cells for one variable; use a larger distribution.step", maxCells)
	}
	return width, int(n)
}

// writeTimes writes the increments of the probability of ruin by each time, which
// cannot pass that of ruin by the horizon.
func (t *tabulator) writeTimes(until, ruin float64) {
	if until == 0 {
		return
	}
	if math.IsInf(until, 1) {
		until = defaultUntil
	}
	width, n := t.cells(until)
	for i := range n {
		from := float64(i) * width
		to := min(input.Tidy(float64(i+1)*width), until)
		ruinByThen := min(t.measure(to, model.RuinProb), ruin)
		m := model.Total(model.Ruin, max(ruinByThen-t.written, 0))
		m.Time = to
		m.Density = m.Probability / (to - from)
		t.write(m)
	}
}

// axis returns the width and the number of the cells of an amount at ruin. If no end
// is given it is ten times the amount's mean, rounded up to one digit.
func (t *tabulator) axis(asked bool, end, until float64, amount model.Measure) (float64, int) {
	if !asked {
		return math.Inf(1), 1
	}
	if end == 0 {
		end = 10 * t.measure(until, amount) / t.measure(until, model.RuinProb)
		if !(end > 0 && end < math.Inf(1)) {
			end = 1
		}
		digit := math.Pow(10, math.Floor(math.Log10(end)))
		end = digit * math.Ceil(input.Snap(end/digit)-1e-6)
	}
	return t.cells(end)
}

// writeAmounts writes the joint distribution of the surplus before ruin and the
// deficit. Each cell of the first is one system, with a column for each of the second.
func (t *tabulator) writeAmounts(until float64) {
	beforeWidth, beforeCells := t.axis(t.Before, t.BeforeMax, until, model.SurplusBeforeRuin)
	deficitWidth, deficitCells := t.axis(t.Deficit, t.DeficitMax, until, model.DeficitAtRuin)
	p := t.passTo(until)
	deficit := p.deficitMoments(p.process, 0, deficitWidth, deficitCells)
	before := surplusRange{to: belowZero}
	for i := range beforeCells {
		before = surplusRange{from: before.to, to: input.Tidy(float64(i+1) * beforeWidth)}
		masses := p.values(penaltySystem(t.Discount, before, deficit))[0]
		if p.errs[0] != nil {
			abort.With(p.errs[0])
		}
		for j, mass := range masses {
			m := model.Total(model.Ruin, mass)
			m.Density = mass
			if t.Before {
				m.Before = before.to
				m.Density /= beforeWidth
			}
			if t.Deficit {
				m.Deficit = input.Tidy(float64(j+1) * deficitWidth)
				m.Density /= deficitWidth
			}
			t.write(m)
		}
	}
}
