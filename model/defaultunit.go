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

// NeedsAutoUnit decides the unit for scenarios that give none, once for all of them. Nothing is
// rounded unless a scenario says how, so they have the lattice of 1 in only three cases:
//
//   - all their amounts and distributions of money are whole numbers, and none has a treaty;
//   - some distribution of money states its rounding; or
//   - some strategy is defined on a lattice, as the fund is.
//
// Otherwise they need AutoUnit. Scenarios that give a unit or are in continuous time play no part.
// A study makes this decision for all its scenarios, and an engine makes it for each by itself.
func NeedsAutoUnit(scenarios iter.Seq[Scenario]) bool {
	need := fitsLattice
	for s := range scenarios {
		if s.Unit == 0 && !s.AutoUnit {
			need = max(need, s.latticeNeed())
		}
		if need == asksForLattice {
			break
		}
	}
	return need == needsNoLattice
}

// latticeNeed says how a scenario or a value stands to the lattice of 1. Where there are several, the greatest decides.
type latticeNeed int

const (
	fitsLattice    latticeNeed = iota // it is in whole numbers, so the lattice is exact
	needsNoLattice                    // the lattice would round it, and it does not say how
	asksForLattice                    // it states a rounding, or its strategy is defined on the lattice
)

func (s *Scenario) latticeNeed() latticeNeed {
	strategy := cmp.Or(s.Strategy, None)
	need := fitsLattice
	switch {
	case s.Time == Continuous:
		return fitsLattice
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

// latticeNeedOf takes the value of a key: an amount, a distribution, a table of barriers or a list of any of them.
func latticeNeedOf(value any) latticeNeed {
	isFractional := func(x float64) bool { return notation.Snap(x) != math.Floor(notation.Snap(x)) }
	strays := false
	switch v := value.(type) {
	case float64:
		strays = isFractional(v)
	case []float64:
		strays = slices.ContainsFunc(v, isFractional)
	case BarrierTable:
		strays = v.table != nil && slices.ContainsFunc(v.table.Amounts(), isFractional)
	case dist.Law:
		if v.StatesRounding() {
			return asksForLattice
		}
		if v.Err() == nil {
			_, strays = v.OnLattice(1).Stray()
		}
	default:
		need := fitsLattice
		items, _ := notation.List(v) // a word, or a key that is not given, has none
		for _, item := range items {
			need = max(need, latticeNeedOf(item))
		}
		return need
	}
	if strays {
		return needsNoLattice
	}
	return fitsLattice
}
