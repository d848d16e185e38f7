package discrete

import (
	"context"
	"slices"
	"sort"

	"github.com/finetti/finetti/internal/abort"
	"github.com/finetti/finetti/internal/kernel"
	"github.com/finetti/finetti/internal/precise"
)

// censored is the chain on a lattice cut at some level, watched only in its
// pivot phases: under renewal arrivals, just after each claim. That leaves a
// system small enough to solve directly.
//
// A cell is a counter value and a level under the cut. Cells are numbered by
// level, and a state is numbered cell × phases + phase.
type censored struct {
	*pass
	cut    int
	cells  []cell
	cellAt [][]int             // by counter value, then by level within reach.stored
	moves  map[int][]cellMoves // by premium
	afters []afterClaim
	// reversed holds each kind of claim's law from the top down.
	reversed [][]float64
}

type cell struct{ counter, level int }

// beyond is the cell of every level from the cut up.
const beyond = -1

// cellMoves is how a period from a cell can go, given that it is quiet or not.
type cellMoves struct {
	quiet  []edge // to cells
	claims []claimMove
}

type claimMove struct {
	after, level int // the level that the claim meets
	prob         float64
}

// afterClaim is where a closing takes each level.
type afterClaim struct {
	closing *closing
	ends    [][]edge // by level within reach.all
	// runs cuts those levels where they do not each go, for certain, to the cell after the last one's.
	runs []span
}

// newCensored follows a prepared pass, whose reach has settled under cut.
func newCensored(ctx context.Context, p *pass, cut int, unit float64) *censored {
	c := &censored{pass: p, cut: cut, moves: map[int][]cellMoves{}}
	for _, stored := range p.reach.stored {
		c.cellAt = append(c.cellAt, slices.Repeat([]int{beyond}, stored.len()))
	}
	for level := p.reach.all.lo; level < min(cut, p.reach.all.hi); level++ {
		for d, stored := range p.reach.stored {
			if slices.ContainsFunc(p.reach.at(0)[p.reach.offsets[d]:p.reach.offsets[d+1]], func(s span) bool { return s.lo <= level && level < s.hi }) {
				c.cellAt[d][level-stored.lo], c.cells = len(c.cells), append(c.cells, cell{d, level})
			}
		}
	}
	w := newWalker(p.tables, unit)
	for _, ph := range p.arrivals.phases {
		if c.moves[ph.premium] == nil {
			abort.IfDone(ctx)
			c.moves[ph.premium] = c.movesWith(&w, ph.premium)
		}
	}
	for _, kind := range p.arrivals.kinds {
		n := min(p.reach.all.hi, kind.size.most+1)
		c.reversed = append(c.reversed, slices.Clone(kind.size.grow(n).pmf[:n]))
		slices.Reverse(c.reversed[len(c.reversed)-1])
	}
	return c
}

func (c *censored) cellOf(counter, level int) int {
	if stored := c.reach.stored[counter]; level >= stored.lo && level < stored.hi {
		return c.cellAt[counter][level-stored.lo]
	}
	return beyond
}

func single(level int) flow { return flow{levels: span{level, level + 1}, prob: 1} }

func (c *censored) ends(w *walker, end *closing, f flow) (edges []edge) {
	w.close(end, f, func(f flow, counter int) { edges = append(edges, edge{c.cellOf(counter, f.at().lo), f.prob}) })
	return edges
}

func (c *censored) movesWith(w *walker, premium int) []cellMoves {
	moves := make([]cellMoves, len(c.cells))
	for i, at := range c.cells {
		m := &moves[i]
		w.open(c.reach.rule[at.counter], single(at.level), premium, func(b *band, f flow) {
			m.quiet = append(m.quiet, c.ends(w, &b.quiet, f)...)
			w.meet(b, f, func(f flow, after *closing) {
				m.claims = append(m.claims, claimMove{c.after(w, after), f.at().lo, f.prob})
			})
		})
	}
	return moves
}

// after returns the place of a closing in c.afters.
func (c *censored) after(w *walker, end *closing) int {
	if i := slices.IndexFunc(c.afters, func(a afterClaim) bool { return *a.closing == *end }); i >= 0 {
		return i
	}
	a := afterClaim{closing: end}
	for level := c.reach.all.lo; level < c.reach.all.hi; level++ {
		a.ends = append(a.ends, c.ends(w, end, single(level)))
	}
	for i, ends := range a.ends {
		sure := func(ends []edge) bool { return len(ends) == 1 && ends[0].prob == 1 && ends[0].to != beyond }
		if i > 0 && sure(ends) && sure(a.ends[i-1]) && ends[0].to == a.ends[i-1][0].to+1 {
			a.runs[len(a.runs)-1].hi++
		} else {
			a.runs = append(a.runs, span{i, i + 1})
		}
	}
	c.afters = append(c.afters, a)
	return len(c.afters) - 1
}

// sparse is a vector that remembers which entries it has touched.
type sparse struct {
	values  []complex128
	touched []int
}

func (s *sparse) add(i int, w complex128) {
	if s.values[i] == 0 {
		s.touched = append(s.touched, i)
	}
	s.values[i] += w
}

// drain visits the entries that are not zero, and clears them.
func (s *sparse) drain(visit func(i int, w complex128)) {
	for _, i := range s.touched {
		if w := s.values[i]; w != 0 {
			s.values[i] = 0
			visit(i, w)
		}
	}
	s.touched = s.touched[:0]
}

func scale(w complex128, by float64) complex128 { return complex(real(w)*by, imag(w)*by) }

// rowMaker builds the rows of the censored chain under one discount.
type rowMaker struct {
	*censored
	*eliminator
	keep, lose  complex128 // over one period
	lost        complex128 // from the row in hand: by discounting, ruin or passing the cut
	returns     bool
	front, next sparse   // by cell
	met         []sparse // by kind and closing, then by level
	left        planes
}

// factor eliminates the chain in which each period keeps the share exp(-force).
// What passes the cut is lost, or else returns to the state that it came from.
func (c *censored) factor(ctx context.Context, force complex128, returns bool) *eliminator {
	defer kernel.FlushDenormals()()
	n, levels, isComplex := len(c.cells)*c.arrivals.pivots, c.reach.all.len(), imag(force) != 0
	m := rowMaker{censored: c, eliminator: newEliminator(n, isComplex), lose: -precise.Expm1(-force), returns: returns, left: newPlanes(levels, isComplex)}
	m.keep = 1 - m.lose
	m.front.values, m.next.values = make([]complex128, len(c.cells)), make([]complex128, len(c.cells))
	m.met = make([]sparse, len(c.arrivals.kinds)*len(c.afters))
	for i := range m.met {
		m.met[i].values = make([]complex128, levels)
	}
	for i := n - 1; i >= 0; i-- {
		abort.IfDone(ctx)
		m.lost = 0
		m.front.add(i/c.arrivals.pivots, 1)
		for phase := i % c.arrivals.pivots; len(m.front.touched) > 0; phase++ {
			m.wait(&c.arrivals.phases[phase])
		}
		for j := range m.met {
			m.claim(j/len(c.afters), &c.afters[j%len(c.afters)], &m.met[j])
		}
		m.finish(i, m.lost)
	}
	return m.eliminator
}

// land ends a period in a cell.
func (m *rowMaker) land(cell int, phases []edge, w complex128) {
	for _, e := range phases {
		switch w := scale(w, e.prob); {
		case cell == beyond && m.returns: // the diagonal of a row is implied
		case cell == beyond:
			m.lost += w
		case e.to < m.arrivals.pivots:
			m.add(cell*m.arrivals.pivots+e.to, w)
		default:
			m.next.add(cell, w)
		}
	}
}

// wait takes the front through one period, setting aside what meets a claim.
func (m *rowMaker) wait(ph *phase) {
	moves := m.moves[ph.premium]
	m.front.drain(func(cell int, w complex128) {
		m.lost, w = m.lost+w*m.lose, w*m.keep
		for _, e := range moves[cell].quiet {
			if ph.quiet > 0 {
				m.land(e.to, ph.next, scale(w, ph.quiet*e.prob))
			}
		}
		for _, kind := range ph.kinds {
			for _, c := range moves[cell].claims {
				m.met[kind.to*len(m.afters)+c.after].add(c.level-m.reach.all.lo, scale(w, ph.claim*kind.prob*c.prob))
			}
		}
	})
	m.front, m.next = m.next, m.front
}

func (m *rowMaker) claim(kind int, after *afterClaim, met *sparse) {
	claim, pmf := &m.arrivals.kinds[kind], m.reversed[kind]
	var left span
	met.drain(func(i int, w complex128) {
		m.lost += scale(w, claim.size.above(m.reach.all.lo+i))
		n := min(i+1, len(pmf))
		m.left.addScaled(i+1-n, w, planes{re: pmf[len(pmf)-n:]})
		left = left.hull(span{i + 1 - n, i + 1})
	})
	first := sort.Search(len(after.runs), func(i int) bool { return after.runs[i].hi > left.lo })
	for _, run := range after.runs[first:] {
		run = run.meet(left)
		if run.empty() {
			break
		}
		if run.len() > 1 && m.arrivals.pivots == 1 {
			m.addRun(after.ends[run.lo][0].to, m.left.part(run))
			continue
		}
		for i := run.lo; i < run.hi; i++ {
			for _, e := range after.ends[i] {
				if w := m.left.at(i); w != 0 {
					m.land(e.to, claim.next, scale(w, e.prob))
				}
			}
		}
	}
	clear(m.left.part(left).re)
	clear(m.left.part(left).im)
	m.operations += 30 * float64(left.len())
}

// carry completes the values x of one row, which hold one period's worth from
// each state. It adds what the quiet periods bring before the next pivot phase.
func (c *censored) carry(x []complex128, keep complex128) {
	phases := c.arrivals.phases
	for e := len(phases) - 1; e >= 0; e-- {
		ph := &phases[e]
		if ph.quiet == 0 || ph.next[0].to < c.arrivals.pivots {
			continue
		}
		for cell, m := range c.moves[ph.premium] {
			for _, to := range m.quiet {
				if to.to != beyond {
					x[cell*len(phases)+e] += scale(keep, ph.quiet*to.prob) * x[to.to*len(phases)+e+1]
				}
			}
		}
	}
}
