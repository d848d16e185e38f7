package discrete

import (
	"gonum.org/v1/gonum/floats"

	"github.com/finetti/finetti/internal/kernel"
)

// eliminator solves x = s + K x for a chain K that loses mass. It removes the
// states from the last down, and takes each pivot as the sum of all that leaves
// the state, so that for a real chain nothing is subtracted (Grassmann, Taksar
// and Heyman 1985). Rows keep only their span of entries that are not zero.
type eliminator struct {
	rows       []reducedRow
	work       planes
	used       span // of work
	operations float64
}

// planes is a complex vector in two parts. A real one has no second.
type planes struct{ re, im []float64 }

func newPlanes(n int, isComplex bool) planes {
	if isComplex {
		return planes{make([]float64, n), make([]float64, n)}
	}
	return planes{re: make([]float64, n)}
}

func (p planes) at(i int) complex128 {
	if p.im == nil {
		return complex(p.re[i], 0)
	}
	return complex(p.re[i], p.im[i])
}

func (p planes) part(s span) planes {
	if p.im == nil {
		return planes{re: p.re[s.lo:s.hi]}
	}
	return planes{p.re[s.lo:s.hi], p.im[s.lo:s.hi]}
}

// addScaled adds w src to the entries from one on.
func (p planes) addScaled(from int, w complex128, src planes) {
	axpy := func(dst []float64, w float64, src []float64) {
		if dst != nil && w != 0 {
			kernel.AddScaled(dst[from:], w, src)
		}
	}
	axpy(p.re, real(w), src.re)
	axpy(p.re, -imag(w), src.im)
	axpy(p.im, real(w), src.im)
	axpy(p.im, imag(w), src.re)
}

// reducedRow is a state's row once all later states are removed.
type reducedRow struct {
	lo          int
	lower       planes       // the moves to the states from lo up to this one
	upper       []complex128 // the expected visits to each later state on the way
	lost, leave complex128   // what is lost, and that plus lower
	closed      bool         // nothing leaves: the chain comes back for ever
}

func newEliminator(n int, isComplex bool) *eliminator {
	return &eliminator{rows: make([]reducedRow, n), work: newPlanes(n, isComplex)}
}

// add adds to an entry of the row in hand.
func (e *eliminator) add(col int, w complex128) {
	e.used = e.used.hull(span{col, col + 1})
	if e.work.re[col] += real(w); e.work.im != nil {
		e.work.im[col] += imag(w)
	}
}

// addRun adds to the entries of the row in hand from one on.
func (e *eliminator) addRun(col int, w planes) {
	e.used = e.used.hull(span{col, col + len(w.re)})
	e.work.addScaled(col, 1, w)
}

// finish makes the row in hand that of state i, which loses 1 less its sum. Rows
// come from the last down.
func (e *eliminator) finish(i int, lost complex128) {
	used, r := e.used.hull(span{i, i + 1}), &e.rows[i]
	r.upper = make([]complex128, used.hi-i-1)
	for k := used.hi - 1; k > i; k-- {
		if w, later := e.work.at(k), &e.rows[k]; w != 0 {
			visits := w / later.leave
			r.upper[k-i-1], lost, used.lo = visits, lost+visits*later.lost, min(used.lo, later.lo)
			e.work.addScaled(later.lo, visits, later.lower)
			e.operations += float64(len(later.lower.re) + 4*len(later.lower.im))
		}
	}
	r.lo, r.lost, r.lower = used.lo, lost, newPlanes(i-used.lo, e.work.im != nil)
	copy(r.lower.re, e.work.re[used.lo:])
	clear(e.work.re[used.lo:used.hi])
	if e.used = (span{}); e.work.im != nil {
		copy(r.lower.im, e.work.im[used.lo:])
		clear(e.work.im[used.lo:used.hi])
	}
	if r.leave = lost + complex(floats.Sum(r.lower.re), floats.Sum(r.lower.im)); r.leave == 0 {
		r.closed, r.lost, r.leave = true, 1, 1
	}
}

// solve overwrites s with x. A closed state has the value that forever gives
// it, from what it collects between visits.
func (e *eliminator) solve(s []complex128, forever func(collected complex128) complex128) {
	for i := len(s) - 1; i >= 0; i-- {
		for k, visits := range e.rows[i].upper {
			s[i] += visits * s[i+1+k]
		}
		if e.rows[i].closed {
			s[i] = forever(s[i])
		}
	}
	x := newPlanes(len(s), true)
	for i := range s {
		r := &e.rows[i]
		re, im := x.re[r.lo:i], x.im[r.lo:i]
		sum := complex(floats.Dot(r.lower.re, re), 0)
		if r.lower.im != nil {
			sum += complex(-floats.Dot(r.lower.im, im), floats.Dot(r.lower.re, im)+floats.Dot(r.lower.im, re))
		}
		s[i] = (s[i] + sum) / r.leave
		x.re[i], x.im[i] = real(s[i]), imag(s[i])
	}
}
