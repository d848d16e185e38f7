package rule

import (
	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/internal/problem"
)

func noDividends(*problem.Problem) Rule {
	return Rule{{plainBand(lattice.Solvent, nil, EndOfPeriod{})}}
}

// barrier pays out all surplus above the threshold at the end of each period (de Finetti 1957).
func barrier(p *problem.Problem) Rule {
	b := lattice.Steps(p.Threshold, p.Unit)
	end := EndOfPeriod{Split: b, Payout: newPayout(b, problem.Amount{}, p.Unit)}
	return Rule{{plainBand(lattice.Solvent, nil, end)}}
}

// AnyPolicy returns the rule that pays whatever amount is optimal, once after the premium and again after the
// claim.
func AnyPolicy() Rule {
	opening := &Payout{Kind: Optimal, Most: lattice.Unbounded}
	closing := &Payout{Kind: Optimal, Most: lattice.Unbounded}
	return Rule{{plainBand(lattice.Solvent, opening, EndOfPeriod{Payout: closing})}}
}
