package backward

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/discrete/internal/measure"
	"github.com/finetti/finetti/model/internal/kernel"
	"github.com/finetti/finetti/model/internal/parallel"
)

// The rounding noise of a Fourier transform can swamp a small probability, so a pass keeps an account of it. A
// period only averages and discounts values of one sign. So if its convolutions err by at most η V + α at a level
// with the value V, the final result errs by at most
//
//	V Σ η + Σ α,
//
// where the sums are over the periods and each α is discounted.
//
// The noise in a block of levels is counted as relative (η) if it is within the limit on η, and otherwise as
// absolute (α). The first run has no limit on α. If a row's result then lies too close to its noise, the pass runs
// again, with a limit on α that is set from that first result. A block that meets neither limit is summed term by
// term. Such blocks are mostly at low levels, which have few terms. If the second run fails too, the third uses no
// transforms for that row.

// fourierState makes the transforms of a pass, and keeps the account of their noise.
type fourierState struct {
	kernel.Fourier
	rows []rowNoise // empty if the pass does not check the noise, and so makes no transforms
}

// rowNoise is the account of one row.
type rowNoise struct {
	limits, next noise   // the limits in this run, and in the next
	period       noise   // the greatest in this period
	noise                // the sums since the horizon
	greatest     float64 // the greatest η of any period
}

// noise is a relative error η with an absolute error α.
type noise struct{ relative, absolute float64 }

// noTransforms is the limit that forbids transforms.
var noTransforms = noise{}

// allow lets the given number of rows use transforms, all within the same limits.
func (s *fourierState) allow(rows int, limits noise) {
	s.rows = s.rows[:0]
	for range rows {
		s.rows = append(s.rows, rowNoise{limits: limits, next: limits})
	}
}

// allowAbsolute lets each row use transforms, within its own limit on α.
func (s *fourierState) allowAbsolute(limits ...float64) {
	s.rows = s.rows[:0]
	for _, limit := range limits {
		s.rows = append(s.rows, rowNoise{limits: noise{absolute: limit}})
	}
}

// firstLimits returns the limits on noise for the first run of a pass with the given number of periods.
func firstLimits(f *measure.Functionals, periods int) noise {
	return noise{periodShare(f, f.HighestOrder(), periods), math.Inf(1)}
}

// periodShare returns the relative error that each of η and α may add to a row in one period. The row inherits the
// noise of its lower moments, whose number is lower.
func periodShare(f *measure.Functionals, lower, periods int) float64 {
	const shares = 5 // η and α, of the row and of any row that it draws on, with one share to spare
	return allowedError(f) / float64(shares*(1+lower)*periods)
}

// restart clears the account for another run, under the limits that the last run set.
func (s *fourierState) restart() {
	for r, row := range s.rows {
		s.rows[r] = rowNoise{limits: row.next, next: row.next}
	}
}

// endPeriod adds the noise of the period just computed to each row's sums.
func (s *fourierState) endPeriod(f *measure.Functionals, discounts []float64) {
	for r := range s.rows {
		row := &s.rows[r]
		row.relative += row.period.relative
		row.greatest = max(row.greatest, row.period.relative)
		row.absolute = discounts[r]*row.absolute + row.period.absolute
		row.period = noise{}
		if f.Rows[r].Kind == measure.RuinTime {
			from := &s.rows[f.Rows[r].From]
			row.absolute += from.absolute
		}
	}
}

// upperBound returns the most that a value could be without its noise. It assumes that the value draws on every
// row.
func (s *fourierState) upperBound(value float64) float64 {
	relative := 0.0
	for _, row := range s.rows {
		value += row.absolute
		relative += row.relative
	}
	return value / (1 - relative)
}

// accept reports whether a problem's values stand clear of their noise. If they do not, it sets tighter limits for
// the next run, on the rows that failed and the rows that they draw on.
//
// If a standard deviation is wanted, accept also adds the noise of the second moment to relativeError. Only the
// effective periods (see [Pass.effectivePeriods]) count in full toward that noise.
func (s *fourierState) accept(f *measure.Functionals, rows []float64, periods int, effective float64, relativeError *float64) bool {
	if !slices.ContainsFunc(s.rows, func(row rowNoise) bool { return row.relative+row.absolute != 0 }) {
		return true
	}
	accepted := true
	relativeNoise := make([]float64, len(rows))
	for r, value := range rows {
		relativeNoise[r] = s.rows[r].relative
		if r <= 1 && len(f.SDs) > 0 {
			relativeNoise[r] = min(relativeNoise[r], effective*s.rows[r].greatest)
		}
		if f.Rows[r].Kind == measure.RuinTime {
			relativeNoise[r] += s.rows[f.Rows[r].From].relative
		}
		if s.rows[r].absolute != 0 {
			relativeNoise[r] += s.rows[r].absolute / math.Abs(value)
		}
		lower := f.LowerMoments(r) // a moment inherits the noise of the lower moments
		worst := slices.Max(relativeNoise[r-lower:r+1]) * float64(1+lower)
		if r == 1 && len(f.SDs) > 0 {
			*relativeError += worst
		}
		if worst <= allowedError(f) {
			continue
		}
		accepted = false
		share := periodShare(f, lower, periods)
		for i := r - lower; i <= r; i++ {
			s.limit(i, share, rows[i])
		}
		if f.Rows[r].Kind == measure.RuinTime {
			s.limit(f.Rows[r].From, share, value/float64(periods))
		}
	}
	return accepted
}

// limit sets the limits of row r for the next run, so that a period can err by the given share of value. If this
// run had such a limit already, it has not been enough, and the next run makes no transforms for the row.
func (s *fourierState) limit(r int, share, value float64) {
	row := &s.rows[r]
	if !math.IsInf(row.limits.absolute, 1) || math.IsNaN(value) {
		row.next = noTransforms
		return
	}
	row.next = noise{min(row.next.relative, share), min(row.next.absolute, share*min(math.Abs(value), math.MaxFloat64))}
}

// byFourierOrDirectly convolves by transforms where they are allowed and cheaper, and otherwise term by term.
func (p *Pass) byFourierOrDirectly(ctx context.Context, c convolution, taps *kernel.Taps) {
	f := &p.fourier
	block, cost := kernel.FourierBlock(taps, c.levels.Lo, c.levels.Hi)
	isAllowed := func(row rowNoise) bool { return row.limits != noTransforms }
	if p.Plain || !slices.ContainsFunc(f.rows, isAllowed) || cost >= directCost(taps, c.levels) {
		c.directInChunks(ctx, taps, lattice.Under(c.rows))
		return
	}
	p.Took.Fourier = true
	for r, row := range f.rows {
		if !isAllowed(row) {
			c.directInChunks(ctx, taps, lattice.Only(r))
			continue
		}
		byBlock := f.Convolve(parallel.Spread(ctx), c.dst.Row(r, c.levels), c.base.Row(r, c.levels), c.levels.Lo, c.segments(r), taps, block)
		if noisy := f.rows[r].account(&c, r, byBlock, block); noisy != nil {
			p.Took.Resummed = true
			c.resum(ctx, taps, r, noisy)
		}
	}
}

// account records the noise in each block of row r, and returns the blocks whose noise exceeds both limits.
func (n *rowNoise) account(c *convolution, r int, byBlock []float64, block int) (noisy []lattice.Span) {
	for i, size := range byBlock {
		levels := c.levels.Intersect(lattice.Under(block).Shift((c.levels.Lo/block + i) * block))
		switch least := floats.Min(c.dst.Row(r, levels)); {
		case size == 0:
		case size <= n.limits.relative*least:
			n.period.relative = max(n.period.relative, size/least)
		case size <= n.limits.absolute:
			n.period.absolute = max(n.period.absolute, size)
		default:
			noisy = append(noisy, levels)
		}
	}
	return noisy
}

// resum sums some blocks of row r again, term by term.
func (c convolution) resum(ctx context.Context, taps *kernel.Taps, r int, blocks []lattice.Span) {
	var parts []lattice.Span
	operations := 0.0
	for _, levels := range blocks {
		// A direct sum writes on to the end of a kernel.Block, where another core may be at work. So the levels left over
		// in the first block are summed here, which leaves only whole blocks for the cores to share.
		if odd := levels.Len() % kernel.Block; odd > 0 && levels.Hi < c.levels.Hi {
			direct(c.dst, c.base, c.after[:], taps, lattice.Only(r), lattice.Under(kernel.Block).Shift(levels.Lo).Intersect(c.levels))
			levels.Lo += odd
		}
		for i := range chunksIn(levels) {
			parts = append(parts, chunkOf(levels, i))
		}
		operations += directCost(taps, levels)
	}
	parallel.Each(ctx, len(parts), operations, func(i, _ int) {
		direct(c.dst, c.base, c.after[:], taps, lattice.Only(r), parts[len(parts)-1-i])
	})
}
