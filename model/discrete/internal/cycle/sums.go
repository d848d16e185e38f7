package cycle

import (
	"iter"

	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/internal/kernel"
	"github.com/finetti/finetti/model/internal/numeric"
)

// sums is a list of sums in which the weights of some terms change from period to period.
type sums struct {
	kernel.Sums
	rows     int
	changing []changingTerm
}

// changingTerm is a term whose weight is a fixed factor times a value in a record.
type changingTerm struct {
	term   int
	factor float64
	value  place
}

// place locates a value. It is at offset in the record that lies later periods after the period in hand.
type place struct{ later, offset int }

func (s *sums) reset() {
	s.Reset()
	s.rows = 0
	s.changing = s.changing[:0]
}

func (s *sums) row(offset int, columns lattice.Span) {
	s.Row(offset, columns.Lo, columns.Hi)
	s.rows++
}

// addRecord adds a term that reads a record, unless its weight is 0.
func (s *sums) addRecord(from place, weight float64) {
	if weight != 0 {
		s.Add(firstRecord+from.later, from.offset, weight)
	}
}

// addTable adds a term that reads a shared table. Its weight is factor times a value in a record.
func (s *sums) addTable(table int, factor float64, value place) {
	if factor != 0 {
		s.changing = append(s.changing, changingTerm{s.Add(tablesSource, table, 0), factor, value})
	}
}

// run updates the changing weights, and computes the given number of columns.
func (s *sums) run(dst []float64, sources [][]float64, columns int) {
	for _, t := range s.changing {
		s.Weigh(t.term, t.factor*sources[firstRecord+t.value.later][t.value.offset])
	}
	s.Run(dst, sources, 0, s.rows, 0, columns)
}

// dividendTerm is one term of the binomial expansion of a moment just before a dividend Z. The term is the
// coefficient, times Z to the power, times the value of a row just after the dividend.
type dividendTerm struct {
	coefficient float64
	power       int
	row         int // or constantOne
}

// constantOne stands for the moment of order 0 over all paths, which has no row.
const constantOne = -1

// dividendTerms yields the terms of row r.
func (p *Pass) dividendTerms(r int) iter.Seq[dividendTerm] {
	return func(yield func(dividendTerm) bool) {
		order := p.Rows[r].Order
		for j := range p.LowerMoments(r) + 1 {
			if !yield(dividendTerm{numeric.Binomials[order][j], j, r - j}) {
				return
			}
		}
		if p.Rows[r].IsOverAllPaths() {
			yield(dividendTerm{1, order, constantOne})
		}
	}
}

// after returns the place of the value that a term reads, in the given column of a later record.
func (p *Pass) after(t dividendTerm, later, column int) place {
	if t.row == constantOne {
		return place{later, p.withinHorizon}
	}
	return place{later, t.row*p.stride + column}
}
