package policy

import (
	"context"
	"math"
	"slices"

	"github.com/finetti/finetti/internal/base/notation"
	"github.com/finetti/finetti/internal/base/schedule"
	"github.com/finetti/finetti/model/discrete/internal/lattice"
)

// Under unit = "auto" a barrier may be any amount. Where the claims have a smooth distribution, the barrier is put
// at the top of the parabola through the gains of the three nearest levels. That point moves smoothly with the
// multiplier.
//
// On the lattice, each claim's probability is shared between the two nearest points. A claim then ruins the level z
// roughly when it exceeds z + 1/2 steps, so that level stands for z + 1/2 steps of money.

// Approximation is an insurer on a lattice that approximates an insurer whose amounts are continuous.
type Approximation struct {
	Insurer
	Step   float64 // the lattice's step, in money
	Smooth bool    // false if the lattice holds the atoms of the claims
	Least  float64 // the money that is never paid below
	Grain  float64 // amounts are rounded to multiples of this

	highestStart int
}

// Multiplier returns roughly the multiplier at which ruin on the lattice is q. It is 0 if every schedule is within
// q, and +Inf if none is.
func (a *Approximation) Multiplier(ctx context.Context, q float64) float64 {
	const accuracy = 1e-5 // the result only starts a search, so a rough frontier will do
	b := a.prepare(ctx, 0).frontier(nil, accuracy).At(q)
	if b.Safe == b.Rich {
		return b.Safe.Multiplier
	}
	return a.Step * (b.Rich.Mean - b.Safe.Mean) / (b.Rich.Ruin - b.Safe.Ruin)
}

// Table returns the best schedule for a multiplier. Both are in money.
func (a *Approximation) Table(ctx context.Context, multiplier float64) *schedule.Table {
	multiplier /= a.Step
	if a.highestStart == 0 {
		in := a.prepare(ctx, 0)
		a.highestStart = a.startAbove(in.record(in.best(multiplier, nil)))
	}
	in := a.prepare(ctx, a.highestStart)
	best := in.best(multiplier, nil)
	rowsAt := map[place][]schedule.Row{}
	in.run(func(at place, mean, ruin []float64, kept []int) {
		best(at, mean, ruin, kept)
		rowsAt[at] = a.rows(at, in.gainAt(at, multiplier, mean, ruin), kept)
	}, nil)
	var rows []schedule.Row
	for _, own := range rowsAt {
		rows = append(rows, own...)
	}
	return schedule.New(rows)
}

func (a *Approximation) rows(at place, g gain, kept []int) (rows []schedule.Row) {
	for _, band := range appendBands(nil, kept) {
		row := schedule.Row{Period: at.period, Phase: at.phase, From: a.money(float64(band.Band.Lo)), Barrier: math.Inf(1), Weight: 1}
		if band.Floor < lattice.Unbounded {
			row.Barrier = max(a.barrier(g, band.Floor), a.Least)
		}
		rows = append(rows, row)
	}
	return slices.CompactFunc(rows, func(a, b schedule.Row) bool { return a.Barrier == b.Barrier })
}

// barrier returns the barrier in money for a level at which the gain has a local maximum.
func (a *Approximation) barrier(g gain, level int) float64 {
	centre := max(level, a.Keep+1)
	if !a.Smooth || centre+1 >= len(g.mean) {
		return a.money(float64(level))
	}
	below, at, above := g.of(centre-1), g.of(centre), g.of(centre+1)
	top := math.Inf(-1)
	if curvature := below - 2*at + above; curvature < 0 {
		top = float64(centre) + (below-above)/(2*curvature)
	}
	if level == a.Keep && top < float64(level)-1 {
		return a.Least
	}
	return a.money(min(max(top, float64(level)-1), float64(level)+0.5) + 0.5)
}

func (a *Approximation) money(steps float64) float64 {
	if !a.Smooth {
		return notation.Tidy(steps * a.Step)
	}
	return notation.Tidy(math.Round(steps*a.Step/a.Grain) * a.Grain)
}
