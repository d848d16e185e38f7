package problem

import (
	"cmp"

	"github.com/finetti/finetti/model"
)

// Simplest returns the simplest form of a measure. A Gerber-Shiu function whose only factor is a power of the
// dividends becomes the moment of the dividends over the ruined paths. Any other measure is returned as it is.
func Simplest(m model.Measure) model.Measure {
	g, isPenalty := m.(*model.GerberShiu)
	if !isPenalty || g.DividendsPower == 0 {
		return m
	}
	if cmp.Or(g.Discount, 1) < 1 || g.BeforePower+g.DeficitPower+g.Phase > 0 || g.BeforeMax != nil || g.DeficitMax != nil || g.Penalty != nil {
		return m
	}
	return model.DividendsMoment{Order: g.DividendsPower, Paths: model.Ruined}
}
