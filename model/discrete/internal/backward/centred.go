package backward

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/internal/kernel"
)

// After a claim, the variance of the conditional means needs a sum of its own for each level (variance.go), and no
// fast method of convolution applies to that sum. But where dividends are nearly certain, the means m at most
// levels lie just under the greatest mean, c. Moments about c are ordinary convolutions. With the shortfall g = c -
// m,
//
//	mean = c - E[g],   variance = E[V + g²] - E[g]²,
//
// where V is the variance after the claim, and g = c after ruin. The subtraction loses digits only as far as g
// exceeds the standard deviation.
//
// The result is kept at a level if its error is within one period's share of the accuracy. That share is relative
// to the level's own variance plus the least variance that any start can have. A period only averages and discounts
// variances, so the final error is at most a few times the sum of those shares. The other levels are summed as in
// variance.go.

// convolutionRounding is the relative error of a sum without transforms.
const convolutionRounding = 1e-15

// claimWithSpread takes the place of [Pass.convolve] when the rows are a mean and a variance.
func (p *Pass) claimWithSpread(ctx context.Context, dst *lattice.ValueMatrix, kind int, levels lattice.Span) {
	claim, base := p.arrivals.Kinds[kind].Size, &p.valuesAtRuin[kind]
	if p.Plain || p.outline.Periods == lattice.Unbounded || min(levels.Len(), claim.Most) <= fewLevels {
		p.convolve(ctx, dst, base, kind, levels)
		p.addSpreadOfClaim(ctx, dst, claim, levels)
		return
	}
	p.Took.Centred = true
	for _, inaccurate := range p.claimAboutCentre(ctx, dst, kind, levels) {
		c := convolution{dst, base, &p.afterClaim, claim, len(p.Rows), inaccurate}
		c.directInChunks(ctx, claim.Taps(p.reach.All.Hi), lattice.Under(c.rows))
		p.addSpreadOfClaim(ctx, dst, claim, inaccurate)
	}
}

// claimAboutCentre sets dst from the moments about c, and returns the levels at which too many digits cancelled.
func (p *Pass) claimAboutCentre(ctx context.Context, dst *lattice.ValueMatrix, kind int, levels lattice.Span) (inaccurate []lattice.Span) {
	share := allowedError(p.Functionals) / float64(p.outline.Periods)
	centre := p.convolveAboutCentre(ctx, dst, kind, levels, share*p.LeastVariance)

	// Levels are accepted or rejected in whole blocks, because a direct sum writes on to the end of a block.
	for from := levels.Lo; from < levels.Hi; from += kernel.Block {
		block := lattice.Between(from, min(from+kernel.Block, levels.Hi))
		means, variances, isAccurate := dst.Row(meanRow, block), dst.Row(varianceRow, block), true
		for i, shortfall := range means {
			second := variances[i]
			means[i], variances[i] = centre-shortfall, second-shortfall*shortfall
			isAccurate = isAccurate && convolutionRounding*second <= share*(variances[i]+p.LeastVariance)
		}
		switch last := len(inaccurate) - 1; {
		case isAccurate:
		case last >= 0 && inaccurate[last].Hi == block.Lo:
			inaccurate[last].Hi = block.Hi
		default:
			inaccurate = append(inaccurate, block)
		}
	}
	return inaccurate
}

// convolveAboutCentre sets the rows of dst to E[g] and E[V + g²], and returns c. Fourier transforms may leave an
// absolute error of allowedNoise in the second row.
func (p *Pass) convolveAboutCentre(ctx context.Context, dst *lattice.ValueMatrix, kind int, levels lattice.Span, allowedNoise float64) (centre float64) {
	original := p.afterClaim
	defer func() { p.afterClaim = original }()
	for _, after := range original {
		if !after.levels.Empty() {
			centre = max(centre, floats.Max(after.Row(meanRow, after.levels)))
		}
	}
	centred, atRuin := &p.afterOpening, &p.mixedClaims // these matrices are free until the claims are done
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

	// The noise in E[g] must be no more than the rounding error of a mean, and must add no more than allowedNoise to a
	// variance that is kept.
	p.fourier.allowAbsolute(min(convolutionRounding*centre, math.Sqrt(convolutionRounding*allowedNoise))/2, allowedNoise)
	defer p.fourier.allow(0, noTransforms)
	p.convolve(ctx, dst, atRuin, kind, levels)
	return centre
}
