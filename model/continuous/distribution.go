package continuous

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/finetti/finetti/internal/base/notation"
	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/internal/abort"
)

// This file tabulates the joint distribution of the time of ruin, its phase and its amounts. The
// mass of a cell is a Gerber-Shiu function (penalty.go) whose penalty is the cell's indicator. The
// mass in an interval of time is the difference between that function's values at two horizons.

const (
	// defaultUntil is the last time in a table at an infinite horizon, as [model.Distribution] states.
	defaultUntil = 1000
	// defaultRangeInMeans is the end of an amount's range, as a multiple of its mean given ruin. An
	// exponential amount exceeds it with the probability exp(-10), or 5e-5.
	defaultRangeInMeans = 10
	// A variable has defaultCells cells unless a step is given. It has fewerCells if that would make
	// the table very long, with three variables, or slow, with both time and the surplus before ruin.
	defaultCells, fewerCells = 100, 20
	// These two limits stop a mistaken step from using up the time or the memory of a run.
	maxCells = 10_000    // the cells of one variable
	maxHeld  = 5_000_000 // the cells that are held in memory together
)

// Distribution computes the table that d asks for, and calls emit with the mass of each cell. Time
// varies slowest and the deficit fastest. The totals for ruin outside the cells and for survival
// come last. It stops at the first error from emit.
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

// block is a group of cells whose masses come from one system, which has a column for each cell.
// The cells have no time yet, since one system serves all the times of a table.
type block struct {
	system *system
	// cell returns the cell of a column. Its Density is 1 over the product of its widths, ready to
	// be multiplied by its mass.
	cell func(column int) model.Mass
}

// tabulate writes the cells, and then the totals.
func (t *tabulator) tabulate() {
	horizon := t.insurer.horizon
	until := min(horizon, cmp.Or(t.Until, horizon))
	if t.Time && math.IsInf(until, 1) {
		until = defaultUntil
	}
	total := t.measure(horizon, &model.GerberShiu{Discount: t.Discount}) // the mass of all ruins, inside the cells or not
	blocks := t.blocks(until)
	if t.Time {
		t.writeByTime(blocks, until, total)
	} else {
		t.writeUntil(blocks, until)
	}
	t.write(model.Total(model.Outside, max(total-t.written, 0)))
	if cmp.Or(t.Discount, 1) == 1 {
		t.write(model.Total(model.Survival, 1-total))
	}
}

// write emits one mass, and adds it to the running total.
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

// measure returns one measure of the insurer at a horizon, and aborts if it cannot be computed.
func (t *tabulator) measure(horizon float64, m model.Measure) float64 {
	r := t.passTo(horizon).results([]model.Measure{m})[0]
	if r.Err != nil {
		abort.With(r.Err)
	}
	return r.Values[0]
}

// cells returns the width and the number of the cells that cover a range from 0.
func (t *tabulator) cells(end float64) (float64, int) {
	usual := float64(defaultCells)
	variables := slices.DeleteFunc([]bool{t.Time, t.Before, t.Deficit, t.DropDeficit, t.Contracts}, func(asked bool) bool { return !asked })
	if len(variables) > 2 || t.Time && t.Before {
		usual = fewerCells
	}
	width := cmp.Or(t.Step, end/usual)
	n := math.Ceil(notation.Snap(end / width))
	if n > maxCells {
		abort.Withf("the table has more than %d cells for one variable; use a larger distribution.step", maxCells)
	}
	return width, int(n)
}

// axis returns the width and the number of the cells of an amount at ruin. An amount that is not
// asked for has one cell of infinite width. If no end is given, the range ends at a multiple of the
// amount's mean, rounded up to one significant digit.
func (t *tabulator) axis(asked bool, end, until float64, amount model.Measure) (float64, int) {
	if !asked {
		return math.Inf(1), 1
	}
	if end == 0 {
		end = defaultRangeInMeans * t.measure(until, amount) / t.measure(until, model.RuinProb)
		if !(end > 0 && end < math.Inf(1)) {
			end = 1
		}
		digit := math.Pow(10, math.Floor(math.Log10(end)))
		end = digit * math.Ceil(notation.Snap(end/digit)-absoluteTolerance) // an error in the mean must not raise the digit
	}
	return t.cells(end)
}

// newCell returns a cell of ruin in which no variable is set yet.
func newCell() model.Mass {
	m := model.Total(model.Ruin, 0)
	m.Density = 1
	return m
}

// place sets one amount of m to the upper edge of the given cell, and divides the density of m by
// the cell's width. It does nothing if the table does not ask for that amount.
func place(m *model.Mass, amount *float64, asked bool, cell int, width float64) {
	if asked {
		*amount = notation.Tidy(float64(cell+1) * width)
		m.Density /= width
	}
}

// blocks divides the table into blocks. There is one for each phase and each cell of the surplus
// before ruin, and it has a column for each cell of the deficit.
func (t *tabulator) blocks(until float64) (blocks []block) {
	process := t.insurer.process
	if process.isPortfolio() && (t.Deficit || t.DropDeficit || t.Contracts) {
		return []block{t.portfolioBlock(until)}
	}
	beforeWidth, beforeCells := t.axis(t.Before, t.BeforeMax, until, model.SurplusBeforeRuin)
	deficitWidth, deficitCells := t.axis(t.Deficit, t.DeficitMax, until, model.DeficitAtRuin)
	deficit := [][]float64{ones(process.claimStates())}
	if t.Deficit {
		deficit = t.workspace.deficitMoments(process, 0, deficitWidth, deficitCells)
	}
	phases := []int{anyPhase}
	if t.Phase {
		phases = slices.Compact(slices.Sorted(slices.Values(process.phases)))
	}
	for _, phase := range phases {
		before := lastClaim{to: belowZero}
		for i := range beforeCells {
			before = lastClaim{from: before.to, to: notation.Tidy(float64(i+1) * beforeWidth), phase: phase}
			blocks = append(blocks, block{penaltySystem(t.Discount, before, deficit, 0), func(column int) model.Mass {
				m := newCell()
				if t.Phase {
					m.Phase = float64(phase)
				}
				place(&m, &m.Before, t.Before, i, beforeWidth)
				place(&m, &m.Deficit, t.Deficit, column, deficitWidth)
				return m
			}})
		}
	}
	return blocks
}

// portfolioBlock returns the single block of a portfolio's table. The deficit just after the drop
// below 0 and the deficit at ruin use the same cells.
func (t *tabulator) portfolioBlock(until float64) block {
	table := excursionTable{process: t.insurer.process}
	var cells int
	table.width, cells = t.axis(t.Deficit || t.DropDeficit, t.DeficitMax, until, model.DeficitAtRuin)
	if t.Contracts {
		table.contracts = slices.Max(table.process.contracts)
	}
	if t.DropDeficit {
		table.drops = cells
	}
	if t.Deficit {
		table.deficits = cells
	}
	checkHeld(table.size())
	return block{excursionSystem(t.Discount, table.size(), table.masses), func(column int) model.Mass {
		m := newCell()
		drops, deficits := max(table.drops, 1), max(table.deficits, 1)
		if t.Contracts {
			m.Contracts = float64(column/deficits/drops + 1)
		}
		place(&m, &m.DropDeficit, t.DropDeficit, column/deficits%drops, table.width)
		place(&m, &m.Deficit, t.Deficit, column%deficits, table.width)
		return m
	}}
}

// checkHeld aborts if a table needs too many cells in memory at once.
func checkHeld(cells int) {
	if cells > maxHeld {
		abort.Withf("the table has more than %d cells; use a larger distribution.step, or fewer variables", maxHeld)
	}
}

// writeUntil writes a table that has no time variable. It counts all the ruins up to the given
// time.
func (t *tabulator) writeUntil(blocks []block, until float64) {
	p := t.passTo(until)
	for _, b := range blocks {
		masses := p.values(b.system)[0]
		if p.errs[0] != nil {
			abort.With(p.errs[0])
		}
		for column, mass := range masses {
			m := b.cell(column)
			m.Probability = min(mass, 1)
			m.Density *= mass
			if !t.Before && !t.Deficit && !t.DropDeficit {
				m.Density = math.NaN()
			}
			t.write(m)
		}
	}
}

// writeByTime writes a table that has a time variable, from the increments of each cell's
// cumulative mass. The inversion has small errors, so the cumulative mass is kept from falling and
// from exceeding total, the mass of all ruins by the horizon.
func (t *tabulator) writeByTime(blocks []block, until, total float64) {
	if until == 0 {
		return
	}
	width, n := t.cells(until)
	times := make([]float64, n)
	for i := range times {
		times[i] = min(notation.Tidy(float64(i+1)*width), until)
	}
	checkHeld(n * len(blocks) * blocks[0].system.columns)
	byThen, written := make([][][]float64, len(blocks)), make([][]float64, len(blocks))
	for j, b := range blocks {
		byThen[j], written[j] = t.valuesAt(b.system, times), make([]float64, b.system.columns)
	}
	for i, time := range times {
		for j, b := range blocks {
			for column, mass := range byThen[j][i] {
				m := b.cell(column)
				m.Time = time
				m.Probability = max(min(mass, total)-written[j][column], 0)
				m.Density *= m.Probability / (time - float64(i)*width)
				written[j][column] += m.Probability
				t.write(m)
			}
		}
	}
}

// sharedRatio is the greatest ratio between two times that share an inversion. The terms of one
// inversion grow in proportion to the ratio r, and the number of inversions in proportion to
// 1/log(r). The total work r/log(r) is least at e, and only 1% more at 3.2, which covers a factor
// of ten with two inversions.
const sharedRatio = 3.2

// valuesAt returns a system's values at each of the given times, which must be in increasing order.
func (t *tabulator) valuesAt(sys *system, times []float64) (values [][]float64) {
	// Interpolation pays only where one solution costs much more than fitting a continued fraction.
	const costlyPhases = 60
	if sys.size() == 1 && len(t.insurer.layers) == 1 && len(t.insurer.process.speeds) >= costlyPhases && sys.beforeRuin == nil {
		sys.interpolator = new(interpolator) // a threshold would make a kink, whose transform is far from rational
	}
	for len(times) > 0 {
		last := times[len(times)-1]
		first, _ := slices.BinarySearch(times, last/sharedRatio)
		found, errs := t.passTo(last).invert(sys, times[first:])
		if errs[0] != nil {
			abort.With(errs[0])
		}
		values, times = append(found[0], values...), times[:first]
	}
	return values
}
