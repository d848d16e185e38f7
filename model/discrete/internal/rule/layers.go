package rule

import (
	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/internal/problem"
)

// layers pays, out of the premium, the dividend of the layer in which a period starts.
// With two layers it is the threshold strategy of Mera (2007).
func layers(p *problem.Problem) Rule {
	bands := make([]Band, len(p.Dividends))
	lo := 0
	for i, dividend := range p.Dividends {
		hi := lattice.Unbounded
		if i < len(p.Thresholds) {
			hi = lattice.Steps(p.Thresholds[i], p.Unit)
		}
		// A dividend is at most the premium, so this floor never cuts it short.
		bands[i] = plainBand(lattice.Between(lo, hi), newPayout(lo, dividend, p.Unit), EndOfPeriod{})
		lo = hi
	}
	return Rule{bands}
}
