package continuous

import (
	"cmp"
	"math"
	"slices"

	"github.com/finetti/finetti/model"
)

// severities returns, for each of so many cells of deficit with the given width,
// E[deficit^power; deficit in the cell] by the phase of the claim as it passes 0.
// Only the first cell can have a power or an infinite width.
func (w *workspace) severities(p *process, power int, width float64, cells int) [][]float64 {
	w.reset(false)
	f, claims := &fluid{}, len(p.speeds)-p.times
	first := p.addDescent(f, 0, power, falling)
	f.add(0, 1) // a slab needs a side that rises
	m := w.newMedium(f)
	values := w.zeros(len(m.down), 1)
	values.set(claims, 0, 1) // a claim has ended
	var l *ladder
	if math.IsInf(width, 1) {
		l = w.endless(m, fromAbove, values)
	} else {
		l = w.layer(m, width)
	}
	found := make([][]float64, cells)
	for cell := range found {
		values = w.product(w.rung(l, l.whole).crossDown, values)
		values.set(claims, 0, 0)
		for phase := range claims {
			found[cell] = append(found[cell], real(values.at(first+phase, 0)))
		}
	}
	return found
}

func orEndless(most *float64) float64 { return *cmp.Or(most, new(math.Inf(1))) }

// penaltySystem has a column for each row of severities.
func penaltySystem(discount float64, before window, severities [][]float64) *system {
	sys, grade := &system{forceOnAll: -math.Log(cmp.Or(discount, 1)), columns: len(severities), survival: -1}, 0
	if before.power > 0 || before.from >= 0 || !math.IsInf(before.to, 1) {
		sys.window, grade = &before, 1
	}
	sys.atRuin = func(at, phase, column int) float64 {
		if at != grade {
			return 0
		}
		return severities[column][phase]
	}
	return sys
}

func (p *pass) gerberShiu(g *model.GerberShiu) []float64 {
	severities := [][]float64{ones(len(p.process.speeds))}
	if g.DeficitPower > 0 || g.DeficitMax != nil {
		severities = p.severities(p.process, g.DeficitPower, orEndless(g.DeficitMax), 1)
	}
	values := make([]float64, len(p.plans))
	for i, found := range p.values(penaltySystem(g.Discount, window{-1, orEndless(g.BeforeMax), g.BeforePower}, severities)) {
		if values[i] = found[0]; g.BeforePower+g.DeficitPower == 0 {
			values[i] = min(values[i], 1)
		}
	}
	return values
}

func ones(n int) []float64 { return slices.Repeat([]float64{1}, n) }
