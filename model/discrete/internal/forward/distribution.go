package forward

import (
	"cmp"
	"context"
	"maps"
	"math"
	"slices"

	"github.com/finetti/finetti/internal/base/notation"
	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/internal/abort"
	"github.com/finetti/finetti/model/internal/problem"
)

// defaultDeficits is the number of deficits in a table that does not state its greatest deficit.
const defaultDeficits = 1000

// Tabulate passes to emit the masses of a distribution, up to the period d.Until, which must be set. If the horizon
// goes beyond that period, the argument ruin is the discounted probability of ruin within the whole horizon.
// Otherwise it is 0.
func Tabulate(ctx context.Context, resources lattice.Resources, of *problem.Problem, d model.Distribution, ruin float64, emit func(model.Mass) error) {
	last := int(d.Until)
	brief := *of
	brief.Horizon = float64(max(last, 1)) // an outline needs a period
	t := newTabulator(resources, &brief, d, emit)
	for t.period < last {
		t.advance(ctx)
		if d.Time || t.period == last {
			t.writeCells()
		}
	}
	if d.Surplus {
		t.writeSurplus()
		t.write(model.Total(model.Ruin, t.ruined[0]))
		return
	}
	later := max(ruin-t.gathered, 0)
	t.write(model.Total(model.Outside, t.outside+later))
	if t.discount == 1 {
		t.write(model.Total(model.Survival, max(t.survivors()[0]-later, 0)))
	}
}

// tabulator turns a pass into the rows of a distribution.
type tabulator struct {
	*pass
	asked    model.Distribution
	emit     func(model.Mass) error
	deficits int // the greatest deficit in the table, in steps

	discount, weight float64 // the discount on ruin over one period, and from the last period to time 0

	cells    map[cellRow][]float64 // by deficit less 1
	values   int                   // the number of values in cells
	outside  float64               // the discounted probability of a deficit beyond the table
	gathered float64               // the discounted probability of all ruins so far
}

// cellRow identifies the cells that share a surplus before ruin and a phase. A field is 0 if the table is not
// divided by it.
type cellRow struct{ before, phase int }

func newTabulator(resources lattice.Resources, of *problem.Problem, d model.Distribution, emit func(model.Mass) error) *tabulator {
	t := &tabulator{
		pass: newPass(resources, of, 0), asked: d, emit: emit, deficits: defaultDeficits,
		discount: cmp.Or(d.Discount, 1), weight: 1, cells: map[cellRow][]float64{},
	}
	if d.DeficitMax > 0 {
		t.deficits = lattice.AtMost(&d.DeficitMax, of.Unit)
	}
	t.wantsMet = !d.Surplus && !d.PeriodStart
	t.wantsAtStart = !d.Surplus && d.PeriodStart
	return t
}

// advance runs one period, and adds its ruins to the cells.
func (t *tabulator) advance(ctx context.Context) {
	t.step(ctx, 0)
	t.weight *= t.discount
	t.atRisk.each(t.gather)
}

// gather adds to the cells the ruins of a mass that met a claim in the last period.
func (t *tabulator) gather(risk ruinRiskKey, m *levelMass) {
	gathered := 0.0
	for i, mass := range m.at(m.levels) {
		level := m.levels.Lo + i + risk.margin
		mass *= t.weight
		if mass == 0 || risk.claim.Survival(level) == 0 {
			continue
		}
		gathered += mass * risk.claim.Survival(level)
		at := cellRow{phase: risk.phase}
		if t.asked.Before {
			at.before = m.levels.Lo + i
		}
		if !t.asked.Deficit {
			t.row(at, 1)[0] += mass * risk.claim.Survival(level)
			continue
		}
		row := t.row(at, min(t.deficits, risk.claim.Most-level))
		for d := range row {
			row[d] += mass * risk.claim.Prob(level+d+1)
		}
		t.outside += mass * risk.claim.Survival(level+len(row))
	}
	t.gathered += gathered
}

// row returns the first n cells of a row, and lengthens the row if it has fewer.
func (t *tabulator) row(at cellRow, n int) []float64 {
	if more := n - len(t.cells[at]); more > 0 {
		t.values += more
		t.Memory.Require(float64(t.values)*lattice.ValueBytes + float64(n)*lattice.TableBytes)
		t.cells[at] = append(t.cells[at], make([]float64, more)...)
	}
	return t.cells[at][:n]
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
	return notation.Tidy(float64(level) * t.Unit)
}

// phase returns a phase's number, or NaN if it was not asked for.
func (t *tabulator) phase(number int) float64 {
	if !t.asked.Phase {
		return math.NaN()
	}
	return float64(number)
}

// writeCells writes the cells, and clears them.
func (t *tabulator) writeCells() {
	inOrder := func(a, b cellRow) int { return cmp.Or(cmp.Compare(a.phase, b.phase), cmp.Compare(a.before, b.before)) }
	for _, at := range slices.SortedFunc(maps.Keys(t.cells), inOrder) {
		m := model.Total(model.Ruin, 0)
		m.Before, m.Phase = t.money(at.before, t.asked.Before), t.phase(at.phase)
		if t.asked.Time {
			m.Time = float64(t.period)
		}
		for d, prob := range t.cells[at] {
			if prob != 0 { // under unit = "auto", a schedule can leave a negative mass
				m.Deficit = t.money(d+1, t.asked.Deficit)
				m.Probability = prob
				t.write(m)
			}
		}
		clear(t.cells[at])
	}
}

func (t *tabulator) writeSurplus() {
	var byPhase massesBy[int]
	t.alive.each(func(at state, m *levelMass) {
		number := 0
		if t.asked.Phase {
			number = t.Arrivals.Phases[at.phase].Number
		}
		t.source = m
		t.deposit(byPhase.get(number, 1), m.flow())
	})
	for _, number := range slices.Sorted(slices.Values(byPhase.keys)) {
		all := byPhase.byKey[number]
		for i, prob := range all.at(all.levels) {
			if prob != 0 {
				m := model.Total(model.Survival, prob)
				m.Time, m.Phase = float64(t.period), t.phase(number)
				m.Surplus = t.money(all.levels.Lo+i, true)
				t.write(m)
			}
		}
	}
}
