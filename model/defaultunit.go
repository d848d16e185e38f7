package model

import (
	"cmp"
	"iter"
	"math"
	"slices"

	"github.com/finetti/finetti/internal/base/notation"
	"github.com/finetti/finetti/internal/base/strategies"
	"github.com/finetti/finetti/model/dist"
)

// NeedsAutoUnit reports whether scenarios that give no unit must be solved with AutoUnit. Nothing is rounded
// unless a scenario says how, so the scenarios stay on the lattice of 1 in only three cases:
//
//   - all their amounts and distributions of money are whole numbers, and no scenario has a treaty;
//   - a distribution of money in any scenario states its rounding; or
//   - the strategy of any scenario is defined on a lattice, as the fund is.
//
// A business plan has no lattice, so a scenario with one needs AutoUnit in any case.
//
// Scenarios that give a unit or are in continuous time play no part in the decision. A study decides once for all
// its scenarios, whereas an engine decides for each scenario separately.
func NeedsAutoUnit(scenarios iter.Seq[Scenario]) bool {
	need := fitsLattice
	for s := range scenarios {
		if s.Unit == 0 && !s.AutoUnit {
			need = max(need, s.latticeNeed())
		}
		if need == forbidsLattice {
			break
		}
	}
	return need.isAuto()
}

// latticeNeed says whether a scenario or a value can use the lattice of 1. When several needs are combined, the
// greatest decides.
type latticeNeed int

const (
	fitsLattice    latticeNeed = iota // it is in whole numbers, so the lattice is exact
	needsNoLattice                    // the lattice would round it, and it does not say how
	asksForLattice                    // it states a rounding, or its strategy is defined on the lattice
	forbidsLattice                    // it has a business plan
)

func (n latticeNeed) isAuto() bool { return n == needsNoLattice || n == forbidsLattice }

func (s *Scenario) latticeNeed() latticeNeed {
	strategy := cmp.Or(s.Strategy, None)
	need := fitsLattice
	switch {
	case s.Time == Continuous:
		return fitsLattice
	case s.HasPlan():
		return forbidsLattice
	case !strategies.Of(strategy).Supports(strategies.AutoUnit):
		return asksForLattice
	case s.Treaty() != dist.Treaty{}:
		need = needsNoLattice
	}
	for _, k := range monetary {
		if k.UsedBy(strategy) {
			need = max(need, latticeNeedOf(k.get(s)))
		}
	}
	for _, line := range s.Lines {
		need = max(need, latticeNeedOf(line.ClaimSize))
	}
	return need
}

// latticeNeedOf returns the need of a key's value, which is an amount, a distribution, a table of barriers or a
// list of any of these.
func latticeNeedOf(value any) latticeNeed {
	isFractional := func(x float64) bool { return notation.Snap(x) != math.Floor(notation.Snap(x)) }
	isOffLattice := false
	switch v := value.(type) {
	case float64:
		isOffLattice = isFractional(v)
	case []float64:
		isOffLattice = slices.ContainsFunc(v, isFractional)
	case BarrierTable:
		isOffLattice = v.table != nil && slices.ContainsFunc(v.table.Amounts(), isFractional)
	case dist.Law:
		if v.StatesRounding() {
			return asksForLattice
		}
		if v.Err() == nil {
			_, isOffLattice = v.OnLattice(1).Stray()
		}
	default:
		need := fitsLattice
		items, _ := notation.List(v) // a word, or a key that is not given, has no items
		for _, item := range items {
			need = max(need, latticeNeedOf(item))
		}
		return need
	}
	if isOffLattice {
		return needsNoLattice
	}
	return fitsLattice
}
