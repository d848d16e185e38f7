package rule

import (
	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/internal/abort"
	"github.com/finetti/finetti/model/internal/problem"
)

// forms has, for each form of dividend rule, the function that puts it on the lattice.
var forms = map[problem.Form]func(*problem.Problem) Rule{
	problem.None:     noDividends,
	problem.Barrier:  barrier,
	problem.Layers:   layers,
	problem.Counter:  counter,
	problem.Schedule: noDividends, // see schedule.go
}

// Of returns a problem's rule, with its cap.
func Of(p *problem.Problem) Rule {
	build, known := forms[p.Form]
	if !known {
		abort.Withf("the discrete engine does not know a rule of the form %s", p.Form)
	}
	r := build(p)
	if p.HasCap() && p.Schedule == nil {
		r.AddCap(newPayout(lattice.Steps(p.Cap, p.Unit), problem.Amount{}, p.Unit))
	}
	return r
}

// Rule says what happens in one period. It has a list of bands for each value of the counter, from 0. Every
// solvent level is in exactly one band of each list.
type Rule [][]Band

// Band is a set of states that a rule treats alike. A period that starts in one of them has these events, in
// order: the premium, the opening payout, and then either NoClaim or one of WithClaim.
type Band struct {
	Starts    lattice.Span // the levels at the start of the period
	Opening   *Payout      // paid at the start of the period; may be nil
	NoClaim   EndOfPeriod
	WithClaim []ClaimSequence
}

// ClaimSequence is one order of the events at the end of a period with a claim.
type ClaimSequence struct {
	Prob   float64
	Before *Payout // paid before the claim; may be nil
	After  EndOfPeriod
}

// EndOfPeriod is the events that follow any claim. Levels under Split go on to the counter value Below. The other
// levels make Payout and then Cap, and go on to the counter value Above. Either payout may be nil, and neither has
// its floor under Split.
type EndOfPeriod struct {
	Split        int
	Payout, Cap  *Payout
	Below, Above int
}

// Branch is the part of an [EndOfPeriod] that applies to some levels.
type Branch struct {
	Levels      lattice.Span
	Payout, Cap *Payout
	Counter     int
}

// IsUniform reports whether nothing is paid, and every level goes to the same counter value.
func (e *EndOfPeriod) IsUniform() bool { return e.Below == e.Above && e.Payout == nil && e.Cap == nil }

// Divide returns the levels under the split, and the levels at or above it. Either span may be empty.
func (e *EndOfPeriod) Divide(levels lattice.Span) (under, over lattice.Span) {
	if e.IsUniform() {
		return levels, lattice.Span{}
	}
	return levels.Intersect(lattice.Under(e.Split)), levels.Intersect(lattice.From(e.Split))
}

// Branches returns the branch for the levels under the split, and the branch for the levels at or above it.
func (e *EndOfPeriod) Branches(levels lattice.Span) [2]Branch {
	under, over := e.Divide(levels)
	return [2]Branch{
		{Levels: under, Counter: e.Below},
		{Levels: over, Payout: e.Payout, Cap: e.Cap, Counter: e.Above},
	}
}

// plainBand returns a band in which every period ends in the same way, whether or not it has a claim.
func plainBand(starts lattice.Span, opening *Payout, end EndOfPeriod) Band {
	return Band{Starts: starts, Opening: opening, NoClaim: end, WithClaim: []ClaimSequence{{Prob: 1, After: end}}}
}

// Top returns the highest band of a counter value.
func (r Rule) Top(counter int) *Band { return &r[counter][len(r[counter])-1] }

// AddCap adds a last event to every period: the payout excess, which takes all surplus above some level.
func (r Rule) AddCap(excess *Payout) {
	add := func(e *EndOfPeriod) {
		e.Cap = excess
		if e.Below == e.Above && e.Payout == nil {
			e.Split = excess.Floor
		}
		e.Split = min(e.Split, excess.Floor)
	}
	for _, bands := range r {
		for i := range bands {
			add(&bands[i].NoClaim)
			for j := range bands[i].WithClaim {
				add(&bands[i].WithClaim[j].After)
			}
		}
	}
}

// HomogeneousFrom returns the level from which the rule treats all levels alike, and the most that the rule pays
// at once. Both are unbounded if the rule can pay out the whole excess over some level.
func (r Rule) HomogeneousFrom() (level, mostPaid int) {
	for counter, bands := range r {
		level = max(level, r.Top(counter).Starts.Lo)
		for _, b := range bands {
			for _, payout := range []*Payout{b.Opening, b.NoClaim.Payout, b.NoClaim.Cap} {
				if payout != nil && payout.Kind != Discard {
					mostPaid = max(mostPaid, payout.Most)
				}
			}
		}
	}
	return min(level+mostPaid+1, lattice.Unbounded), mostPaid
}
