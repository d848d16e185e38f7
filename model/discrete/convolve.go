package discrete

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/finetti/finetti/internal/cores"
	"github.com/finetti/finetti/internal/kernel"
)

// convolve sets dst to base plus the values that a claim leaves, at the levels
// that it meets. It picks the cheapest of five ways.
func (p *pass) convolve(ctx context.Context, dst, base *sheet, ends *[2]endValues, claim *table, levels span) {
	if p.recurs(claim) {
		p.recur(ctx, dst, base, ends, claim, levels)
		return
	}
	taps, rows := claim.weights(p.reach.all.hi), span{0, len(p.rows)}
	if levels.len() <= chunk {
		direct(dst, base, ends, taps, rows, levels)
		return
	}
	perRow := float64(levels.len()) * float64(min(levels.hi-levels.len()/2, taps.Len()))
	if !p.plain && claim.atoms != nil {
		addShifted(dst, base, ends, claim.atoms, len(p.rows), levels)
		return
	}
	if !p.plain && p.reach.all.lo == 0 && perRow > kernel.MultipoleCost*float64(levels.hi) && claim.smooth(p.reach.all.hi) != nil {
		p.multipole(ctx, dst, base, ends, claim, levels)
		return
	}
	inChunks := func(rows span) {
		cores.Each(ctx, (levels.len()+chunk-1)/chunk, perRow*float64(rows.len()), func(i, _ int) { // the dearest first
			lo := levels.lo + ((levels.len()-1)/chunk-i)*chunk
			direct(dst, base, ends, taps, rows, span{lo, min(lo+chunk, levels.hi)})
		})
	}
	t := &p.transforms
	size, cost := kernel.FourierSize(taps, levels.len(), levels.hi)
	if p.plain || p.central || !slices.Contains(t.allowed, true) || cost >= perRow {
		inChunks(rows)
		return
	}
	cores.Each(ctx, len(p.rows), cost*float64(len(p.rows)), func(r, hand int) {
		if t.allowed[r] {
			t.latest[r] = max(t.latest[r], t.hands[hand].Convolve(dst.row(r, levels), base.row(r, levels), levels.lo, segments(ends, r), taps, size))
		}
	})
	for r, allowed := range t.allowed {
		if !allowed {
			inChunks(span{r, r + 1})
		}
	}
}

func segments(ends *[2]endValues, r int) (found []kernel.Segment) {
	for _, end := range ends {
		if !end.levels.empty() {
			found = append(found, kernel.Segment{From: end.levels.lo, Values: end.row(r, end.levels)})
		}
	}
	return found
}

// direct sums term by term.
func direct(dst, base *sheet, ends *[2]endValues, taps *kernel.Taps, rows, levels span) {
	out, from := dst.from(levels.lo).From(rows.lo, 0), base.from(levels.lo).From(rows.lo, 0)
	if ends[0].levels.empty() && ends[1].levels.empty() {
		kernel.Convolve(out, from, from, rows.len(), levels.len(), 0, taps, 0)
	}
	for i := range ends {
		if end := &ends[i]; !end.levels.empty() {
			kernel.Convolve(out, from, end.from(end.levels.lo).From(rows.lo, 0), rows.len(), levels.len(), end.levels.len(), taps, levels.lo-end.levels.lo)
			from = out
		}
	}
}

// addShifted adds a shifted copy of the values for each amount that a claim can take.
func addShifted(dst, base *sheet, ends *[2]endValues, atoms []atom, rows int, levels span) {
	for r := range rows {
		for lo := levels.lo; lo < levels.hi; lo += 2 * chunk { // which stays in the cache
			part := levels.meet(span{lo, lo + 2*chunk})
			copy(dst.row(r, part), base.row(r, part))
			for _, end := range ends {
				for _, a := range atoms {
					if met := end.levels.shift(a.amount).meet(part); !met.empty() {
						kernel.AddScaled(dst.row(r, met), a.prob, end.row(r, met.shift(-a.amount)))
					}
				}
			}
		}
	}
}

func (p *pass) multipole(ctx context.Context, dst, base *sheet, ends *[2]endValues, claim *table, levels span) {
	taps, far, rows := claim.weights(p.reach.all.hi), claim.smooth(p.reach.all.hi), span{0, len(p.rows)}
	cost := kernel.MultipoleCost * float64(levels.hi*len(p.rows))
	first := levels.lo / chunk
	cores.Each(ctx, (levels.hi-1)/chunk-first+1, cost/2, func(i, _ int) {
		part := levels.meet(span{(first + i) * chunk, (first + i + 1) * chunk})
		for lo := part.lo / kernel.Leaf * kernel.Leaf; lo < part.hi; lo += kernel.Leaf {
			near := *ends
			for j := range near {
				near[j].levels = near[j].levels.meet(span{lo - kernel.Leaf, lo + kernel.Leaf})
			}
			direct(dst, base, &near, taps, rows, span{lo, min(lo+kernel.Leaf, part.hi)})
		}
	})
	for len(p.rooms) < len(p.rows) {
		p.rooms = append(p.rooms, nil)
	}
	cores.Each(ctx, len(p.rows), cost/2, func(r, hand int) {
		floats.Add(dst.row(r, levels), far.Far(&p.rooms[hand], segments(ends, r), levels.hi)[levels.lo:])
	})
}

// recurs reports whether to use a claim's recurrence. The choice rests on the
// premium, and not on the levels, so that it is the same in any group.
func (p *pass) recurs(claim *table) bool {
	const periodsHeld = 15 // about half the levels, in premiums
	cost := 0
	for _, r := range claim.recurrences() {
		cost += (*kernel.Recurrence)(&r).Cost()
	}
	return !p.plain && cost > 0 && p.reach.all.lo == 0 && cost <= periodsHeld*p.arrivals.premiums.hi
}

func (p *pass) recur(ctx context.Context, dst, base *sheet, ends *[2]endValues, claim *table, levels span) {
	none, one, all := claim.at(0), claim.at(1), span{0, levels.hi}
	row := func(r, _ int) {
		out, left := dst.row(r, levels), p.gathered.row(r, all)
		clear(left)
		for _, end := range ends {
			if !end.levels.empty() {
				copy(left[end.levels.lo:], end.row(r, end.levels))
			}
		}
		for i, x := range base.row(r, levels) {
			if out[i] = x + none*left[levels.lo+i]; levels.lo+i > 0 {
				out[i] += one * left[levels.lo+i-1]
			}
		}
		for _, part := range claim.recurrences() {
			(*kernel.Recurrence)(&part).Add(out, left, levels.lo)
		}
	}
	if levels.hi > chunk {
		cores.Each(ctx, len(p.rows), 60*float64(levels.hi*len(p.rows)), row)
		return
	}
	for r := range p.rows {
		row(r, 0)
	}
}

// transforms keeps account of the noise that Fourier transforms add to a pass. A
// period only averages values, so noise adds up and does not grow. A row that
// ends too close to its noise is computed again, term by term.
type transforms struct {
	allowed       []bool    // by row; empty if the pass does not check
	refused       []bool    // for the next run
	latest, noise []float64 // in this period, and since the horizon
	hands         []kernel.Fourier
}

func (t *transforms) allow(rows int) {
	t.refused = append(t.refused[:0], make([]bool, rows)...)
	if len(t.hands) < rows {
		t.hands = make([]kernel.Fourier, rows)
	}
	t.restart()
}

func (t *transforms) restart() {
	t.allowed, t.latest, t.noise = t.allowed[:0], t.latest[:0], t.noise[:0]
	for _, refused := range t.refused {
		t.allowed, t.latest, t.noise = append(t.allowed, !refused), append(t.latest, 0), append(t.noise, 0)
	}
}

func (t *transforms) endPeriod(l *layout) {
	for r, noise := range t.latest {
		if t.noise[r], t.latest[r] = t.noise[r]+noise, 0; l.rows[r].kind == timeRow {
			t.noise[r] += t.noise[l.rows[r].from]
		}
	}
}

// accept reports whether rows stand clear of their noise, and adds that of the
// moments to share. If not, it refuses transforms to what they draw on.
func (t *transforms) accept(l *layout, rows []float64, share *float64) bool {
	if len(t.noise) == 0 || slices.Max(t.noise) == 0 {
		return true
	}
	accepted, own := true, make([]float64, len(rows))
	for r, value := range rows {
		if t.noise[r] != 0 {
			own[r] = t.noise[r] / math.Abs(value)
		}
		worst := slices.Max(own[r-l.lower(r):r+1]) * float64(1+l.lower(r)) // a moment takes in the noise of the lower ones
		if r == 1 && len(l.sd) > 0 {
			*share += worst
		}
		if !(worst <= l.accuracy/10) || r == 1 && len(l.sd) > 0 && worst > 0 && l.cancels(rows[0], rows[1], *share) {
			accepted = false
			for i := r - l.lower(r); i <= r; i++ {
				t.refused[i] = true
			}
			if l.rows[r].kind == timeRow {
				t.refused[l.rows[r].from] = true
			}
		}
	}
	return accepted
}
