package continuous

import (
	"errors"

	"gonum.org/v1/gonum/floats"

	"github.com/finetti/finetti/internal/abort"
)

// grades gives the grade of each of some phases, from the lowest. Within a grade the phases form
// a Markov process, which loses no probability; a move to another grade is a
// source term, and never leads back.
type grades []int

// gradeSums returns, for each row, the sum over the columns of its own grade,
// each times its weight if there are weights.
func gradeSums(m *matrix, rows, cols grades, weights []complex128) []complex128 {
	sums := make([]complex128, len(rows))
	var own run
	for i, grade := range rows {
		if own.seek(cols, grade); weights == nil {
			sums[i] = m.sum(i, own)
			continue
		}
		for j := own.from; j < own.to; j++ {
			sums[i] += m.at(i, j) * weights[j]
		}
	}
	return sums
}

// run is the phases of one grade.
type run struct{ from, to int }

// seek moves on to a grade that is no lower.
func (r *run) seek(of grades, grade int) {
	for r.from < len(of) && of[r.from] < grade {
		r.from++
	}
	for r.to = max(r.to, r.from); r.to < len(of) && of[r.to] == grade; {
		r.to++
	}
}

func (m *matrix) sum(row int, cols run) complex128 {
	var re, im float64
	from, to := row*m.stride+cols.from, row*m.stride+cols.to
	for _, x := range m.re[from:to] {
		re += x
	}
	if m.im != nil {
		im = floats.Sum(m.im[from:to])
	}
	return complex(re, im)
}

func plus(a, b []complex128) []complex128 {
	for i := range a {
		a[i] += b[i]
	}
	return a
}

var errTrapped = errors.New("the process can stay in one place for ever, or for longer than floating point can count; " +
	"lower the thresholds, discount the measure, or make sure that claims keep arriving")

// visits returns the inverse of D - moves, without subtracting. D is diagonal,
// and such that row i sums to leaving[i] within its grade. For chances that is
// the mean number of visits to each phase before leaving, and for rates the time.
func (w *workspace) visits(moves *matrix, leaving []complex128, of grades) *matrix {
	const small = 16
	n := len(of)
	if n <= small {
		return w.eliminate(moves, leaving, of)
	}
	h := n / 2
	a, b, c, d := w.quarters(moves, h)
	first := w.visits(a, plus(gradeSums(b, of[:h], of[h:], nil), leaving[:h]), of[:h])
	out, back := w.product(first, b), w.product(c, first)
	second := w.visits(w.accumulate(d, c, out), plus(gradeSums(back, of[h:], of[:h], leaving[:h]), leaving[h:]), of[h:])
	across, all := w.product(out, second), w.zeros(n, n)
	all.put(0, 0, w.accumulate(first, across, back))
	all.put(0, h, across)
	all.put(h, 0, w.product(second, back))
	all.put(h, h, second)
	return all
}

// eliminate is visits for a few phases, by Gauss-Jordan elimination.
func (w *workspace) eliminate(moves *matrix, leaving []complex128, of grades) *matrix {
	n := len(of)
	var rows [16][16]complex128 // the inverse up to the pivot's column, and the moves after it
	var left, scale [16]complex128
	var own run
	copy(left[:], leaving)
	for i := range n {
		for j := range n {
			rows[i][j] = moves.at(i, j)
		}
	}
	for k := range n {
		pivot, row := left[k], rows[k][:n]
		own.seek(of, of[k])
		for _, z := range row[k+1 : own.to] {
			pivot += z
		}
		if max(real(pivot), -real(pivot), imag(pivot), -imag(pivot)) < 1e-290 {
			abort.With(errTrapped)
		}
		scale[k], row[k] = 1/pivot, 1
		for i := range n {
			if i == k || rows[i][k] == 0 {
				continue
			}
			share := rows[i][k] * scale[k]
			rows[i][k] = 0
			for j, z := range row {
				rows[i][j] += share * z
			}
			if of[i] == of[k] {
				left[i] += share * left[k]
			}
		}
	}
	inverse := w.zeros(n, n)
	for i := range n {
		for j := range n {
			inverse.set(i, j, rows[i][j]*scale[i])
		}
	}
	return inverse
}
