package backward

import (
	"context"
	"slices"

	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/discrete/internal/rule"
	"github.com/finetti/finetti/model/internal/parallel"
)

// Under [measure.MeanAndVariance] the second row follows the law of total variance. For
// each random event A of a period,
//
//	Var(S) = E[Var(S | A)] + Var(E[S | A]).
//
// The ordinary recursion gives the first term. This file adds the second, which is the variance of the conditional
// means, here called their spread. The only subtraction is of one mean from another, so a small variance keeps its
// digits.

const meanRow, varianceRow = 0, 1

// blendCentral takes the place of [Pass.blend] when the rows are a mean and a variance. The period's discount is v.
func blendCentral(dst, a, b *lattice.ValueMatrix, pa, pb, v float64, levels lattice.Span) {
	meanA, varianceA := a.Row(meanRow, levels), a.Row(varianceRow, levels)
	meanB, varianceB := b.Row(meanRow, levels), b.Row(varianceRow, levels)
	mean, variance := dst.Row(meanRow, levels), dst.Row(varianceRow, levels)
	for i := range mean {
		gap := meanA[i] - meanB[i]
		variance[i] = v * v * (pa*varianceA[i] + pb*varianceB[i] + pa*pb*gap*gap)
		mean[i] = v * (pa*meanA[i] + pb*meanB[i])
	}
}

// addSpreadOfClaim adds Var(E[S | Y]) to the variances in dst, where Y is the claim. The means in dst must be
// final.
func (p *Pass) addSpreadOfClaim(ctx context.Context, dst *lattice.ValueMatrix, claim *lattice.Table, levels lattice.Span) {
	const termCost = 4 // a term's rough cost in multiply-adds, which decides whether to use more cores
	reversedPMF := slices.Clone(claim.PMF(min(levels.Hi, p.arrivals.Claims.Hi)))
	slices.Reverse(reversedPMF)
	survivals := claim.Survivals(levels)
	operations := termCost * float64(levels.Len()) * float64(len(reversedPMF))
	parallel.Each(ctx, chunksIn(levels), operations, func(chunk, _ int) {
		part := chunkOf(levels, chunk)
		variance := dst.Row(varianceRow, part)
		for i, mean := range dst.Row(meanRow, part) {
			level := part.Lo + i
			spread := survivals[level-levels.Lo] * mean * mean // after ruin the mean is 0
			for _, after := range p.afterClaim {
				if left := after.levels.Intersect(p.reach.AfterClaim(lattice.Only(level))); !left.Empty() {
					spread += squaresAbout(mean, after.Row(meanRow, left), reversedPMF[len(reversedPMF)-1-(level-left.Lo):])
				}
			}
			variance[i] += spread
		}
	})
}

// squaresAbout returns Σ weights[i] (values[i] - centre)².
func squaresAbout(centre float64, values, weights []float64) (sum float64) {
	weights = weights[:len(values)]
	for i, value := range values {
		gap := value - centre
		sum += weights[i] * gap * gap
	}
	return sum
}

// addSpreadOfDividend adds Var(E[S | Z]) to the variances in dst, where Z is the amount that a dividend pays.
func (p *Pass) addSpreadOfDividend(dst, src *lattice.ValueMatrix, payout *rule.Payout, levels lattice.Span) {
	t := p.payouts[payout]
	variance, toFloor := dst.Row(varianceRow, levels), t.toFloor.Row(0, levels)
	for i, mean := range dst.Row(meanRow, levels) {
		level := levels.Lo + i
		addOutcome := func(paid int, prob float64) {
			gap := float64(paid) + src.At(meanRow, level-paid) - mean
			variance[i] += prob * gap * gap
		}
		if toFloor[i] > 0 {
			addOutcome(level-payout.Floor, toFloor[i])
		}
		for _, atom := range t.atoms {
			if level-atom.Amount > payout.Floor {
				addOutcome(atom.Amount, atom.Prob)
			}
		}
	}
}
