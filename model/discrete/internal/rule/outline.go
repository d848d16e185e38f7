package rule

import (
	"cmp"
	"slices"

	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/internal/problem"
)

// Outline describes a group of problems on the lattice. The problems differ only in their starts, so one pass can
// solve them all.
type Outline struct {
	Unit, Discount float64
	Rule           Rule
	Schedule       Schedule // nil unless the problems have one
	Arrivals       *Arrivals
	// Periods is the longest horizon, which may be unbounded.
	Periods int
	// Entries has an entry for each problem, in order of step.
	Entries []Entry
	// Ceilings has, for each step, the level under which a pass follows the surplus. It is nil if the pass follows
	// every level. See ceiling.go.
	Ceilings []int
}

// Entry is the state in which a problem starts. A problem with a shorter horizon starts at a later step, so that
// all the problems end together.
type Entry struct {
	Step, Level, Counter int
	Phases               []Edge
	Problem              int // the index of the problem in its group
}

// Visits is the discounted number of times that a period starts in a state.
type Visits struct {
	Counter, Level, Phase int
	Number                float64
}

// NewOutline returns the outline of a group of problems. Their horizons must be above 0, and either all finite or
// all infinite.
func NewOutline(tables lattice.Tables, group ...*problem.Problem) *Outline {
	o := WithoutRule(tables, group...)
	o.Rule = Of(mostDelayed(group))
	return o
}

func mostDelayed(group []*problem.Problem) *problem.Problem {
	return slices.MaxFunc(group, func(p, q *problem.Problem) int { return cmp.Compare(p.Delay, q.Delay) })
}

// WithoutRule is like [NewOutline], but it leaves Rule empty for a method that has a rule of its own.
func WithoutRule(tables lattice.Tables, group ...*problem.Problem) *Outline {
	longest, shortest := 0, lattice.Unbounded
	for _, p := range group {
		longest = max(longest, lattice.Steps(p.Horizon, 1))
		shortest = min(shortest, lattice.Steps(p.Horizon, 1))
	}
	entrySteps := longest - shortest + 1
	if longest == lattice.Unbounded {
		entrySteps = lattice.Unbounded
	}
	of := mostDelayed(group)
	steps := longest // the number of steps at which the phase matters
	if looksAtHorizon := of.Form == problem.Schedule || of.ByPhase; looksAtHorizon && longest < lattice.Unbounded {
		steps++
	}
	o := &Outline{
		Unit:     of.Unit,
		Discount: of.Discount,
		Schedule: scheduleOf(of),
		Arrivals: newArrivals(tables, group, steps, entrySteps),
		Periods:  longest,
		Entries:  make([]Entry, len(group)),
	}
	for i, p := range group {
		o.Entries[i] = Entry{
			Step:    longest - lattice.Steps(p.Horizon, 1),
			Level:   lattice.Steps(p.Surplus, p.Unit),
			Counter: of.CounterValues() - 1 - p.Delay,
			Phases:  o.Arrivals.starts[firstWaitOf(p)],
			Problem: i,
		}
	}
	slices.SortFunc(o.Entries, func(a, b Entry) int { return cmp.Compare(a.Step, b.Step) })
	return o
}

// Sketch quickly makes an outline of a problem with a finite horizon, which is good only for estimating costs. If
// a wait is very long, the outline has the number of slots that the wait would need, but not all of its phases.
func Sketch(tables lattice.Tables, p *problem.Problem) *Outline {
	const mostPhases = 1 << 14 // keeps the sketch quick to make
	brief := *p
	brief.Horizon = min(p.Horizon, mostPhases)
	o := NewOutline(tables, &brief)
	o.Periods = int(p.Horizon)
	if o.Arrivals.Slots >= mostPhases {
		o.Arrivals.Slots = min(o.Periods, tables.Get("claim_wait", p.ClaimWait, 1).Most) + 1
	}
	return o
}

// HighestStart returns the highest level of an entry.
func (o *Outline) HighestStart() (level int) {
	for _, e := range o.Entries {
		level = max(level, e.Level)
	}
	return level
}

// HighestLevel returns the level to which the premiums alone would bring a problem.
func HighestLevel(p *problem.Problem) float64 {
	return (p.Surplus + p.Horizon*slices.Max(p.Premiums)) / p.Unit
}

// Envelope returns a problem with the greatest horizon, surplus and delay of a group, and all its features.
func Envelope(group []*problem.Problem) *problem.Problem {
	if len(group) == 1 {
		return group[0]
	}
	most := *group[0]
	for _, p := range group {
		most.Surplus = max(most.Surplus, p.Surplus)
		most.Horizon = max(most.Horizon, p.Horizon)
		most.Delay = max(most.Delay, p.Delay)
		for _, name := range p.Features {
			if !slices.Contains(most.Features, name) {
				most.Features = append(slices.Clip(most.Features), name)
			}
		}
	}
	return &most
}
