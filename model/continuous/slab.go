package continuous

// slab is a range of levels, seen from outside. A path enters it from below in a
// rising phase or from above in a falling one, and each matrix gives the phase in
// which it first comes out: at the far side (cross) or the same side (turn).
type slab struct {
	crossUp, turnDown *matrix // from below
	crossDown, turnUp *matrix // from above
	low, high, down   grades  // the rising phases at each side, and the falling ones

	// If it was stacked from two: the lower, and where a path that rises from the
	// joint between them comes out.
	lower           *slab
	toTop, toBottom *matrix
}

// thinness is the most that a thin slab's width times its medium's norm can be.
const thinness = 0.125

// terms is the length of a series that is exact to rounding over a thin slab,
// even in the entries that pass through every grade.
func (m *medium) terms() int { return 11 + m.down[len(m.down)-1] }

// thin returns a slab whose width is small beside the medium's rates.
func (w *workspace) thin(m *medium, width float64) *slab {
	a, b, c, d := w.quarters(w.exponential(m.slope, width, w.identity(m.slope.rows), m.terms()), len(m.up))
	s := &slab{low: m.up, high: m.up, down: m.down}
	leaving := gradeSums(a, m.up, m.up, nil)
	s.crossUp = w.visits(a.scale(-1), leaving, m.up)
	s.turnDown, s.turnUp = w.product(s.crossUp, b).scale(-1), w.product(c, s.crossUp)
	s.crossDown = w.accumulate(d, c, s.turnDown)
	return s.conserve()
}

// stack returns the slab that upper makes on top of lower.
func (w *workspace) stack(lower, upper *slab) *slab {
	joint, down := lower.high, lower.down
	s := &slab{
		crossUp: w.zeros(len(lower.low), len(upper.high)), turnDown: w.clone(lower.turnDown), crossDown: w.zeros(len(down), len(down)), turnUp: w.clone(upper.turnUp),
		low: lower.low, high: upper.high, down: down,
		lower: lower, toTop: w.zeros(len(joint), len(upper.high)), toBottom: w.zeros(len(joint), len(down)),
	}
	defer w.release(w.mark())
	leaving := plus(gradeSums(upper.crossUp, joint, upper.high, nil), gradeSums(upper.turnDown, joint, down, gradeSums(lower.crossDown, down, down, nil)))
	bounces := w.visits(w.product(upper.turnDown, lower.turnUp), leaving, joint)
	w.accumulate(s.toTop, bounces, upper.crossUp)
	w.accumulate(s.toBottom, bounces, w.product(upper.turnDown, lower.crossDown))
	w.accumulate(s.crossUp, lower.crossUp, s.toTop)
	w.accumulate(s.turnDown, lower.crossUp, s.toBottom)
	turned := w.product(upper.crossDown, lower.turnUp)
	w.accumulate(s.turnUp, turned, s.toTop)
	w.accumulate(w.accumulate(s.crossDown, upper.crossDown, lower.crossDown), turned, s.toBottom)
	return s
}

// conserve takes a large chance of crossing in the same phase as what the other
// outcomes leave. Otherwise each doubling would double its rounding error, which
// would swamp a rate that is slow beside the others.
func (s *slab) conserve() *slab {
	side := func(cross, turn *matrix, own, other grades) {
		var same, across run
		for i, grade := range own {
			if real(cross.at(i, i)) > 0.5 {
				same.seek(own, grade)
				across.seek(other, grade)
				cross.set(i, i, 0)
				cross.set(i, i, 1-(cross.sum(i, same)+turn.sum(i, across)))
			}
		}
	}
	side(s.crossUp, s.turnDown, s.low, s.down)
	side(s.crossDown, s.turnUp, s.down, s.low)
	return s
}

// threshold returns the slab of no width between two media. A path that rises
// into a still state waits on it.
func (w *workspace) threshold(below, above *medium) *slab {
	up, down := len(above.up), len(above.down)
	s := &slab{
		crossUp: w.zeros(len(below.up), up), turnDown: w.zeros(len(below.up), down), crossDown: w.identity(down), turnUp: w.zeros(down, up),
		low: below.up, high: above.up, down: above.down,
	}
	for i, state := range below.rising {
		s.crossUp.copyBlock(i, 0, above.resolve, state, 0, 1, up)
		s.turnDown.copyBlock(i, 0, above.resolve, state, up, 1, down)
	}
	return s
}

// ends is the values of coming out of a slab: by falling phase at its bottom, and
// by rising phase at its top. Each column is a problem of its own.
type ends struct{ bottom, top *matrix }

// halves returns the ends of the two slabs from which s was stacked.
func (w *workspace) halves(s *slab, e ends) (lower, upper ends) {
	rising := w.accumulate(w.product(s.toTop, e.top), s.toBottom, e.bottom)
	falling := w.accumulate(w.product(s.lower.crossDown, e.bottom), s.lower.turnUp, rising)
	return ends{e.bottom, rising}, ends{falling, e.top}
}
