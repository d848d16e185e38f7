package policy

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/finetti/finetti/internal/base/notation"
	"github.com/finetti/finetti/internal/base/schedule"
	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/discrete/internal/rule"
)

// choices is a schedule on the lattice. The bands of each place go up to the highest level that the pass reached
// there.
type choices map[place][]rule.Payment

// appendBands appends the fewest bands under which each level x keeps kept[x]. If the highest level pays nothing,
// the last band has no barrier.
func appendBands(bands []rule.Payment, kept []int) []rule.Payment {
	for level := 0; level < len(kept); {
		from := level
		for level < len(kept) && kept[level] == level {
			level++
		}
		floor := level - 1
		switch {
		case level == len(kept):
			floor = lattice.Unbounded
		case level == from:
			floor = kept[level]
		}
		for level < len(kept) && kept[level] == floor {
			level++
		}
		bands = append(bands, rule.Payment{Band: lattice.Between(from, level), Floor: floor, Weight: 1})
	}
	return bands
}

// follow sets kept to what the schedule keeps at a place. It leaves alone any levels above the place's bands.
func (c choices) follow(at place, kept []int) {
	for _, payment := range c[at] {
		for level := payment.Band.Lo; level < min(payment.Band.Hi, len(kept)); level++ {
			kept[level] = min(level, payment.Floor)
		}
	}
}

// levels returns the number of levels that a place's bands cover.
func (c choices) levels(at place) int { return c[at][len(c[at])-1].Band.Hi }

// keptFrom returns the level that the schedule keeps from one level at a place.
func (c choices) keptFrom(at place, level int) int {
	kept := make([]int, level+1)
	c.follow(at, kept)
	return kept[level]
}

// places returns the schedule's places, in order of period and then of phase.
func (c choices) places() []place {
	return slices.SortedFunc(maps.Keys(c), comparePlaces)
}

func comparePlaces(a, b place) int {
	return cmp.Or(cmp.Compare(a.period, b.period), cmp.Compare(a.phase, b.phase))
}

// highestBarrier returns the highest finite barrier in the schedule.
func (c choices) highestBarrier() (highest int) {
	for _, bands := range c {
		for _, payment := range bands {
			if payment.Floor < lattice.Unbounded {
				highest = max(highest, payment.Floor)
			}
		}
	}
	return highest
}

// table returns the schedule in money, where one step of the lattice is worth unit.
func (c choices) table(unit float64) *schedule.Table {
	var rows []schedule.Row
	for at, bands := range c {
		for _, payment := range bands {
			row := schedule.Row{Period: at.period, Phase: at.phase, From: notation.Tidy(float64(payment.Band.Lo) * unit), Barrier: math.Inf(1), Weight: 1}
			if payment.Floor < lattice.Unbounded {
				row.Barrier = notation.Tidy(float64(payment.Floor) * unit)
			}
			rows = append(rows, row)
		}
	}
	return schedule.New(rows)
}
