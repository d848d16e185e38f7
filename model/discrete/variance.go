package discrete

// E[D²] - E[D]² cancels when the dividends are nearly certain. The engine then
// makes a second, slower pass in which the second row holds the variance itself.
// By the law of total variance, each random event adds to it the spread of the
// means that the event can lead to, so nothing is subtracted but two means.

// centralLayout has the rows of that pass.
var centralLayout = &layout{
	rows:     []row{{order: 1}, {order: 2}},
	chains:   []chain{{lowest: 1, highest: 1}}, // a payout adds nothing to a variance but its spread
	central:  true,
	accuracy: fullAccuracy,
}

// cancels reports whether the standard deviation from raw moments, which may be
// off by a share noise, could miss its accuracy.
func (l *layout) cancels(mean, second, noise float64) bool {
	return noise*second > 2*l.accuracy*(second-mean*mean)
}

// roundingNoise allows a few roundings in each period.
func roundingNoise(horizon float64) float64 { return 4e-16 * (horizon + 10) }

// certain is the share of the mean under which a standard deviation is rounding
// noise, and is reported as 0.
const certain = 1e-12

func (p *pass) blendCentral(dst, a, b *sheet, pa, pb, v float64, levels span) {
	meanA, meanB, varA, varB := a.row(0, levels), b.row(0, levels), a.row(1, levels), b.row(1, levels)
	mean, variance := dst.row(0, levels), dst.row(1, levels)
	for i := range mean {
		gap := meanA[i] - meanB[i]
		variance[i] = v * v * (pa*varA[i] + pb*varB[i] + pa*pb*gap*gap)
		mean[i] = v * (pa*meanA[i] + pb*meanB[i])
	}
}

func (p *pass) spreadOfClaim(dst *sheet, claim *table, ends *[2]endValues, levels span) {
	variance := dst.row(1, levels)
	for i, mean := range dst.row(0, levels) {
		level := levels.lo + i
		spread := claim.above(level) * mean * mean // ruin pays no more
		for _, end := range ends {
			left := end.levels.meet(p.reach.afterClaim(span{level, level + 1}))
			if left.empty() {
				continue
			}
			values := end.row(0, left)
			for k, chance := range claim.grow(level - left.lo + 1).pmf[level-left.hi+1 : level-left.lo+1] {
				gap := values[len(values)-1-k] - mean
				spread += chance * gap * gap
			}
		}
		variance[i] += spread
	}
}

func (p *pass) spreadOfPayout(dst, src *sheet, po *payout, levels span) {
	t, variance := p.payouts[po], dst.row(1, levels)
	emptied := t.emptied.row(0, levels)
	for i, mean := range dst.row(0, levels) {
		level := levels.lo + i
		outcome := func(paid int, prob float64) {
			gap := float64(paid) + src.data[level-paid-src.lo] - mean
			variance[i] += prob * gap * gap
		}
		if emptied[i] > 0 {
			outcome(level-po.floor, emptied[i])
		}
		for _, a := range t.atoms {
			if level-a.amount > po.floor {
				outcome(a.amount, a.prob)
			}
		}
	}
}
