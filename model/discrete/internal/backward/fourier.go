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

// The noise of Fourier transforms can swamp a small probability, so a pass keeps account of it. A period
// only averages and discounts values of one sign. So if its convolutions err by at most η value + α at each
// level, the result errs by at most Σ η value + Σ α, over the periods, with each α discounted.
//
// The noise in a block of levels counts as η if that is within a limit, and otherwise as α. The first run has no
// limit on α. A row that ends too close to its noise is computed again, with a limit that its first value sets:
// any block that meets neither is summed term by term. Those are mostly low levels, which have few terms. If
// that fails too, so are all the others.

// fourierState is that account.
type fourierState struct {
	kernel.Fourier
	rows []rowNoise // empty if the pass does not check the noise, and so makes no transforms
}

type rowNoise struct {
	limits, next noise   // in this run, and in the next
	period       noise   // the greatest in this period
	noise                // the sums since the horizon
	greatest     float64 // η in any period
}

// noise is η and α.
type noise struct{ relative, absolute float64 }

var noTransforms = noise{}

// allow lets so many rows use transforms, within some limits.
func (s *fourierState) allow(rows int, limits noise) {
	s.rows = s.rows[:0]
	for range rows {
		s.rows = append(s.rows, rowNoise{limits: limits, next: limits})
	}
}

// allowAbsolute lets each of some rows use transforms, within its own limit on α.
func (s *fourierState) allowAbsolute(limits ...float64) {
	s.rows = s.rows[:0]
	for _, limit := range limits {
		s.rows = append(s.rows, rowNoise{limits: noise{absolute: limit}})
	}
}

// firstLimits returns those of the first run, over so many periods.
func firstLimits(f *measure.Functionals, periods int) noise {
	return noise{periodShare(f, f.HighestOrder(), periods), math.Inf(1)}
}

// periodShare is how far each of η and α may move a value in one period, with some to spare. The row
// takes in the noise of so many lower moments.
func periodShare(f *measure.Functionals, lower, periods int) float64 {
	return f.Accuracy / 10 / float64(5*(1+lower)*periods)
}

func (s *fourierState) restart() {
	for r, row := range s.rows {
		s.rows[r] = rowNoise{limits: row.next, next: row.next}
	}
}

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

// upperBound returns the most that a value can be without its noise, if it may draw on every row.
func (s *fourierState) upperBound(value float64) float64 {
	relative := 0.0
	for _, row := range s.rows {
		value += row.absolute
		relative += row.relative
	}
	return value / (1 - relative)
}

// accept reports whether some rows stand clear of their noise, and adds that of the second moment
// to a relative error. If they do not, it sets limits on what they draw on, for a run of so many periods.
// Only the weighty ones count in full toward a standard deviation.
func (s *fourierState) accept(f *measure.Functionals, rows []float64, periods int, weighty float64, relativeError *float64) bool {
	if !slices.ContainsFunc(s.rows, func(row rowNoise) bool { return row.relative+row.absolute != 0 }) {
		return true
	}
	accepted := true
	relativeNoise := make([]float64, len(rows))
	for r, value := range rows {
		relativeNoise[r] = s.rows[r].relative
		if r <= 1 && len(f.SDs) > 0 {
			relativeNoise[r] = min(relativeNoise[r], weighty*s.rows[r].greatest)
		}
		if f.Rows[r].Kind == measure.RuinTime {
			relativeNoise[r] += s.rows[f.Rows[r].From].relative
		}
		if s.rows[r].absolute != 0 {
			relativeNoise[r] += s.rows[r].absolute / math.Abs(value)
		}
		lower := f.LowerMoments(r) // a moment takes in their noise
		worst := slices.Max(relativeNoise[r-lower:r+1]) * float64(1+lower)
		if r == 1 && len(f.SDs) > 0 {
			*relativeError += worst
		}
		if worst <= f.Accuracy/10 {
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

// limit lets a period of a row's next run err by some share of a value, unless this run had such a limit already.
func (s *fourierState) limit(r int, share, value float64) {
	row := &s.rows[r]
	if !math.IsInf(row.limits.absolute, 1) || math.IsNaN(value) {
		row.next = noTransforms
		return
	}
	row.next = noise{min(row.next.relative, share), min(row.next.absolute, share*min(math.Abs(value), math.MaxFloat64))}
}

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
			p.Took.Mended = true
			c.mend(ctx, taps, r, noisy)
		}
	}
}

// account notes the noise in each block of a row, and returns the blocks that are past its limits.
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

// mend sums some blocks of a row again, term by term.
func (c convolution) mend(ctx context.Context, taps *kernel.Taps, r int, blocks []lattice.Span) {
	var parts []lattice.Span
	operations := 0.0
	for _, levels := range blocks {
		// A sum runs on to the end of a tile, where another core may be at work. So the odd levels of the
		// first block are done here, and leave whole tiles.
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
