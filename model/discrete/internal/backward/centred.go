package backward

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/internal/kernel"
)

// The spread of the means after a claim is a sum of its own for each level (variance.go), with no fast path.
// But where dividends are nearly certain, the means m at most levels lie just under the greatest of them, c.
// Moments about c are convolutions, and they cancel only as far as the shortfall g = c - m exceeds the deviation:
//
//	mean = c - E[g],   variance = E[V + g²] - E[g]²,
//
// where V is the variance after the claim, and g = c after ruin. That is kept where its error is within a
// period's share of the accuracy, taken of the level's own variance plus the least that a start can have.
// A period only averages and discounts variances, so the result errs by at most a few times the sum of those shares.

// convolutionRounding is the relative error of a sum without transforms.
const convolutionRounding = 1e-15

// claimWithSpread is [Pass.convolve] for a mean and a variance.
func (p *Pass) claimWithSpread(ctx context.Context, dst *lattice.ValueMatrix, kind int, levels lattice.Span) {
	claim, base := p.arrivals.Kinds[kind].Size, &p.valuesAtRuin[kind]
	if p.Plain || p.outline.Periods == lattice.Unbounded || min(levels.Len(), claim.Most) <= FewLevels {
		p.convolve(ctx, dst, base, kind, levels)
		p.addSpreadOfClaim(ctx, dst, claim, levels)
		return
	}
	p.Took.Centred = true
	for _, unsure := range p.claimAboutCentre(ctx, dst, kind, levels) {
		c := convolution{dst, base, &p.afterClaim, claim, len(p.Rows), unsure}
		c.directInChunks(ctx, claim.Taps(p.reach.All.Hi), lattice.Under(c.rows))
		p.addSpreadOfClaim(ctx, dst, claim, unsure)
	}
}

// claimAboutCentre sets dst by moments about c, and returns the levels at which those will not do.
func (p *Pass) claimAboutCentre(ctx context.Context, dst *lattice.ValueMatrix, kind int, levels lattice.Span) (unsure []lattice.Span) {
	share := p.Accuracy / 10 / float64(p.outline.Periods)
	centre := p.convolveAboutCentre(ctx, dst, kind, levels, share*p.LeastVariance)

	// Whole blocks are left, as a direct sum runs on to the end of one.
	for from := levels.Lo; from < levels.Hi; from += kernel.Block {
		block := lattice.Between(from, min(from+kernel.Block, levels.Hi))
		means, variances, isSure := dst.Row(meanRow, block), dst.Row(varianceRow, block), true
		for i, shortfall := range means {
			second := variances[i]
			means[i], variances[i] = centre-shortfall, second-shortfall*shortfall
			isSure = isSure && convolutionRounding*second <= share*(variances[i]+p.LeastVariance)
		}
		switch last := len(unsure) - 1; {
		case isSure:
		case last >= 0 && unsure[last].Hi == block.Lo:
			unsure[last].Hi = block.Hi
		default:
			unsure = append(unsure, block)
		}
	}
	return unsure
}

// convolveAboutCentre sets dst to E[g] and E[V + g²], and returns c. Transforms may leave so much noise in the second.
func (p *Pass) convolveAboutCentre(ctx context.Context, dst *lattice.ValueMatrix, kind int, levels lattice.Span, allowedNoise float64) (centre float64) {
	original := p.afterClaim
	defer func() { p.afterClaim = original }()
	for _, after := range original {
		if !after.levels.Empty() {
			centre = max(centre, floats.Max(after.Row(meanRow, after.levels)))
		}
	}
	centred, atRuin := &p.afterOpening, &p.mixedClaims // which are free until the claims are done
	for i, after := range original {
		if after.levels.Empty() {
			continue
		}
		p.afterClaim[i].ValueMatrix = centred
		shortfalls, seconds, variances := centred.Row(meanRow, after.levels), centred.Row(varianceRow, after.levels), after.Row(varianceRow, after.levels)
		for j, mean := range after.Row(meanRow, after.levels) {
			shortfalls[j] = centre - mean
			seconds[j] = variances[j] + shortfalls[j]*shortfalls[j]
		}
	}
	ruins := p.arrivals.Kinds[kind].Size.Survivals(levels)
	floats.ScaleTo(atRuin.Row(meanRow, levels), centre, ruins)
	floats.ScaleTo(atRuin.Row(varianceRow, levels), centre*centre, ruins)

	// The noise in E[g] must be like the rounding of a mean, and add no more to a variance that is kept.
	p.fourier.allowAbsolute(min(convolutionRounding*centre, math.Sqrt(convolutionRounding*allowedNoise))/2, allowedNoise)
	defer p.fourier.allow(0, noTransforms)
	p.convolve(ctx, dst, atRuin, kind, levels)
	return centre
}
