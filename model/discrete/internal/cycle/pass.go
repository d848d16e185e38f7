package cycle

import (
	"context"
	"slices"

	"github.com/finetti/finetti/internal/base/meter"
	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/discrete/internal/measure"
	"github.com/finetti/finetti/model/discrete/internal/rule"
	"github.com/finetti/finetti/model/internal/abort"
	"github.com/finetti/finetti/model/internal/kernel"
	"github.com/finetti/finetti/model/internal/problem"
)

// These limit the problems that the package takes. With more levels the convolutions take most of the time, and
// package backward has faster methods for them. With a longer wait the sums have too many terms.
const (
	mostLevels  = 512
	longestWait = 30
)

// Covers reports whether a [Pass] can solve a problem with a finite horizon, given that it knows the problem's
// features. That does not depend on any other problem, so a result is the same in any group.
func Covers(tables lattice.Tables, p *problem.Problem, f *measure.Functionals) bool {
	h := p.CounterValues()
	startsAgain := h == 1 || p.Above == model.Cyclic && p.Below == model.Reset
	isCycle := p.Form == problem.Counter && startsAgain && p.Moves.AboveAbove == nil && p.Dividend.IsZero() && !p.HasCap()
	if !isCycle || p.Delay != h-1 || p.ClaimWait.IsZero() || p.ByPhase || f.Central || slices.ContainsFunc(f.Rows, needsEveryPhase) {
		return false
	}
	premium := p.PremiumIn(0)
	levels := (max(p.Surplus, p.Threshold+premium) + float64(h)*premium) / p.Unit
	return premium > 0 && levels <= mostLevels && tables.Get("claim_wait", p.ClaimWait, 1).Most <= longestWait
}

// needsEveryPhase reports whether a row cannot be computed from claim to claim. That is so if the row has a term at
// the horizon, or in periods with neither a claim nor a dividend. A penalty that is given as a function is excluded
// too, because it may be defined only where ruin can happen.
func needsEveryPhase(r measure.Row) bool {
	if r.Kind == measure.Penalty {
		return r.Penalty.Penalty != nil
	}
	return r.Kind != measure.Moment || r.IsSurvival()
}

// Pass is one backward induction from claim to claim. It can be used again, and keeps its buffers from one group of
// problems to the next.
type Pass struct {
	*measure.Functionals
	layout
	outline *rule.Outline

	claimFirst float64
	wait       *lattice.Table
	taps       *kernel.Taps // the probabilities of a claim's size
	massError  float64      // how far rounding has moved the sum of those probabilities
	discounts  []float64    // by number of periods, then by row

	buffer lattice.Buffer
	// values holds V, at the start of the period after the one in hand.
	values kernel.Matrix
	// atRuin holds ω, the expected penalty of a claim that ruins each level.
	atRuin      kernel.Matrix
	hasSentinel []bool
	// sources holds the arrays that the sums read: the shared tables, the result of the sums in climbs, and then the
	// records of this period and of each later one.
	sources [][]float64

	// above is how many levels beyond a cycle's own the sums now cover. It is 0 until the pass nears the first
	// periods, where a high initial surplus can still matter.
	above                                 int
	due, paths, climbs, waits, thresholds sums

	starts           []start // the problems that are not yet answered
	longestFirstWait int
}

// Solve computes the functionals f for each problem in a group, and passes each outcome to found. [Covers] must
// allow every problem.
func (p *Pass) Solve(ctx context.Context, resources lattice.Resources, group []*problem.Problem, f *measure.Functionals, found measure.Found) {
	p.prepare(resources, group, f)
	defer kernel.FlushDenormals()()
	o := p.outline
	const periodsBetweenLooks = 1024 // a period is too short to check the context and set the gauge each time
	var gauge *meter.Gauge
	if o.Periods > periodsBetweenLooks {
		gauge = meter.GaugeOf(ctx)
		defer gauge.End()
	}
	highest, lastHighStep := o.HighestStart(), o.Entries[len(o.Entries)-1].Step+p.h-1

	p.compile(0)
	for step := o.Periods - 1; step >= 0; step-- {
		if step <= lastHighStep && p.above < p.mostAbove {
			p.compile(p.mostAbove)
		}
		p.newRecord()
		reached := highest + step*p.c + 1
		p.givenClaim(reached + p.c)
		p.overTheWait(reached)
		p.followStarts(step, found)
		if step%periodsBetweenLooks == periodsBetweenLooks-1 {
			abort.IfDone(ctx)
			gauge.Set(1 - float64(step)/float64(o.Periods))
		}
	}
}

func (p *Pass) prepare(resources lattice.Resources, group []*problem.Problem, f *measure.Functionals) {
	of := group[0]
	p.Functionals = f
	p.outline = rule.WithoutRule(resources.Tables, group...)
	p.claimFirst = of.ClaimFirst
	p.wait = resources.Tables.Get("claim_wait", of.ClaimWait, 1)
	p.b, p.c, p.h = lattice.Steps(of.Threshold, of.Unit), p.outline.Arrivals.Premiums.Lo, of.CounterValues()
	p.arrange(p.outline.HighestStart(), p.wait.Most, len(f.Rows), f.HighestOrder())
	claim := p.outline.Arrivals.Kinds[0].Size
	p.taps = claim.Taps(p.top + p.mostAbove)

	p.massError = claim.MassError(p.top + p.mostAbove)
	p.allocate(resources.Memory)
	p.tabulatePenalties(claim)
	p.tabulatePowers()
	p.tabulateWait()
	p.tabulateDiscounts()
	p.prepareStarts()
	p.record()[p.withinHorizon] = 1 // this record belongs to the horizon itself, at which every value is 0
}

// allocate cuts the matrices from one buffer, and clears them.
func (p *Pass) allocate(memory lattice.Budget) {
	records := max(p.wait.Most, 2)
	size := (records+3)*p.recordSize + p.tablesSize
	memory.Require(float64(size) * lattice.ValueBytes)
	all := p.buffer.Values(size)
	clear(all)

	tables, matrices := all[:p.tablesSize], all[p.tablesSize:]
	p.values, p.atRuin = p.matrix(matrices[:p.recordSize]), p.matrix(matrices[p.recordSize:2*p.recordSize])
	p.sources = slices.AppendSeq(append(p.sources[:0], tables), slices.Chunk(matrices[2*p.recordSize:], p.recordSize))
}

// These are the indexes in Pass.sources.
const (
	tablesSource = iota
	climbsSource
	firstRecord
)

// record returns the record of the period in hand.
func (p *Pass) record() []float64 { return p.sources[firstRecord] }

// newRecord moves back one period. The new period reuses the memory of the latest record, which is no longer
// needed.
func (p *Pass) newRecord() {
	records := p.sources[firstRecord:]
	oldest := records[len(records)-1]
	copy(records[1:], records)
	records[0] = oldest
	oldest[p.withinHorizon] = 1
}

// tabulateDiscounts computes each row's discount over every number of periods that a sum looks ahead.
func (p *Pass) tabulateDiscounts() {
	p.discounts = p.discounts[:0]
	for periods := range max(p.wait.Most, p.h) + 1 {
		for r := range p.Rows {
			p.discounts = append(p.discounts, lattice.Power(p.Rows[r].Discount(p.outline.Discount), periods))
		}
	}
}

// discount returns the factor by which row r is discounted over some periods.
func (p *Pass) discount(r, periods int) float64 { return p.discounts[periods*len(p.Rows)+r] }

// compile builds all the sums, for levels that go up to above steps beyond a cycle's own.
func (p *Pass) compile(above int) {
	p.above = above
	p.compileDue()
	p.compilePaths()
	p.compileClimbs()
	p.compileWaits()
	p.compileThresholds()
}
