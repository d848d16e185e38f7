package discrete

import "github.com/finetti/finetti/internal/kernel"

// cohort is probability spread over levels. Each level has width values in a
// row: its mass, and then E[D^k; that level] for k = 1, 2, ..., with D the
// dividends so far.
type cohort struct {
	levels span // those in use
	room   span // those in data
	width  int
	data   []float64
}

func (c *cohort) at(levels span) []float64 {
	return c.data[(levels.lo-c.room.lo)*c.width:][:levels.len()*c.width]
}

func (c *cohort) flow() flow { return flow{from: c, levels: c.levels, prob: 1} }

func (c *cohort) reset() {
	if !c.levels.empty() {
		clear(c.at(c.levels))
		c.levels = span{}
	}
}

// cover brings levels into use, and returns the bytes that this added.
func (c *cohort) cover(levels span) (bytes int) {
	if all := c.levels.hull(levels); all.lo >= c.room.lo && all.hi <= c.room.hi {
		c.levels = all
		return 0
	}
	old := *c
	c.levels = c.levels.hull(levels)
	c.room = c.room.hull(c.levels)
	if slack := c.room.len() / 8; c.room.hi > old.room.hi {
		c.room.hi += slack
	} else {
		c.room.lo -= slack
	}
	c.data = make([]float64, c.room.len()*c.width)
	if !old.levels.empty() {
		copy(c.at(old.levels), old.at(old.levels))
	}
	return (len(c.data) - len(old.data)) * valueBytes
}

// add takes in a flow, whose levels the cohort covers.
func (c *cohort) add(f flow) {
	dst, src := c.at(f.at()), f.from.at(f.levels)
	if c.width == f.from.width && (f.paid == 0 || c.width == 1) {
		kernel.AddScaled(dst, f.prob, src)
		return
	}
	if c.width == 3 && f.from.width == 3 { // the mean and second moment, as most studies ask
		for i, x := 0, f.paid; i+2 < len(dst); i += 3 {
			to, from := dst[i:i+3:i+3], src[i:i+3:i+3]
			mass, mean := f.prob*from[0], f.prob*from[1]
			to[0], to[1], to[2] = to[0]+mass, to[1]+mean+x*mass, to[2]+f.prob*from[2]+x*(2*mean+x*mass)
		}
		return
	}
	for k := range c.width {
		for j, weight := 0, f.prob; j <= k && weight != 0; j, weight = j+1, weight*f.paid {
			w := weight * binomials[k][j]
			for to, from := k, k-j; to < len(dst); to, from = to+c.width, from+f.from.width {
				dst[to] += w * src[from]
			}
		}
	}
}

// addTotals adds to sums the values of every level, each times its weight.
func (c *cohort) addTotals(sums []float64, weight func(level int) float64) {
	if c.levels.empty() {
		return
	}
	for level, values := c.levels.lo, c.at(c.levels); len(values) > 0; level, values = level+1, values[c.width:] {
		w := weight(level)
		for k, x := range values[:c.width] {
			sums[k] += w * x
		}
	}
}

// shelf holds a cohort for each key met, in the order of meeting.
type shelf[K comparable] struct {
	keys    []K
	cohorts []*cohort
	places  map[K]*cohort
}

func (s *shelf[K]) get(key K, width int) *cohort {
	c := s.places[key]
	if c == nil {
		if s.places == nil {
			s.places = map[K]*cohort{}
		}
		c = &cohort{width: width}
		s.keys, s.cohorts, s.places[key] = append(s.keys, key), append(s.cohorts, c), c
	}
	return c
}

// each visits the cohorts that are in use.
func (s *shelf[K]) each(visit func(K, *cohort)) {
	for i, c := range s.cohorts {
		if !c.levels.empty() {
			visit(s.keys[i], c)
		}
	}
}

func (s *shelf[K]) reset() {
	for _, c := range s.cohorts {
		c.reset()
	}
}
