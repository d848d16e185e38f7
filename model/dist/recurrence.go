package dist

// A phase-type distribution is still matrix-geometric after it is rounded to a lattice, so an engine can convolve
// with it by a short linear recurrence. For PH(α, T) and a step h, the matrix of that recurrence is exp(T h). Its
// start is in proportion to the probability of each phase on the event Y > 1, which is
//
//	α exp(T h (1 + e))                     with e = 0, 1/2 or 1 for rounding up, to the nearest point or down
//	α exp(T h) ∫ exp(T h s) ds, 0 to 1     for keeping the mean
//
// The integral is the upper right block of exp([T h, I; 0, 0]).
//
// Van Loan, C. F. (1978). Computing integrals involving the matrix exponential. IEEE Transactions on Automatic
// Control 23(3), 395-404.

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// Recurrence is a matrix-geometric part of a distribution. For each k from 2 on, it adds Start Matrix^(k-2) Exit
// to P(Y = k). The matrix is given row by row.
type Recurrence struct{ Start, Exit, Matrix []float64 }

// RecurrencesAndAtoms splits the probabilities P(Y = k), from k = 2 on, into recurrences and a few atoms. It
// returns the atoms as values in lattice steps, with the probabilities that they add. Do not modify the results.
//
// The distribution must be geometric, exponential or of phase type with few phases, or else a mixture of such
// distributions and of a few single values. For any other distribution all the results are nil.
func (l Lattice) RecurrencesAndAtoms() (parts []Recurrence, values []int, probs []float64) {
	var s split
	if !s.add(l.def, l.grid, 1) || len(s.parts) == 0 {
		return nil, nil, nil
	}
	return s.parts, s.values, s.probs
}

const (
	// maxRecurrencePhases is the number of phases above which a recurrence is never quicker than a plain
	// convolution.
	maxRecurrencePhases = 30
	// maxSplitAtoms is the most atoms that may stand beside the recurrences, each of which costs an engine one
	// more term at every level. maxSplitSteps bounds their values, and so the table that is made to find them.
	maxSplitAtoms = 64
	maxSplitSteps = 1 << 20
)

// split is a distribution as recurrences and atoms.
type split struct {
	parts  []Recurrence
	values []int
	probs  []float64
}

// add includes a distribution with the given weight, and reports false if it cannot be split in this way.
func (s *split) add(d *definition, outer grid, weight float64) bool {
	g := d.apply(outer)
	if parts, isMixture := d.shape.(mixture); isMixture {
		if d.positive || !math.IsInf(g.limit, 1) {
			return false
		}
		for _, part := range parts {
			if !s.add(part.def, g, weight*part.weight) {
				return false
			}
		}
		return true
	}
	if r := d.recurrence(outer, weight); r != nil {
		s.parts = append(s.parts, *r)
		return true
	}
	_, isAtomic := d.shape.(atomic)
	return isAtomic && weight < 1 && s.addAtoms(d, outer, weight)
}

func (s *split) addAtoms(d *definition, outer grid, weight float64) bool {
	_, most := d.support(outer)
	if !(most < maxSplitSteps) {
		return false
	}
	pmf, _, err := d.table(outer, int(most)+1)
	for k := 2; k < len(pmf) && len(s.values) <= maxSplitAtoms; k++ {
		if pmf[k] > 0 {
			s.values, s.probs = append(s.values, k), append(s.probs, weight*pmf[k])
		}
	}
	return err == nil && len(s.values) <= maxSplitAtoms
}

// recurrence returns the recurrence of a distribution that is not a mixture, scaled by weight. It returns nil if
// the distribution has no recurrence.
func (d *definition) recurrence(outer grid, weight float64) *Recurrence {
	g := d.apply(outer)
	if !math.IsInf(g.limit, 1) {
		return nil
	}
	var start []float64
	var step *mat.Dense
	switch s := d.shape.(type) {
	case atomic:
		start, step = s.chain(g)
	case continuous:
		if p, ok := d.phases(); ok && len(p.Start) <= maxRecurrencePhases {
			start, step = p.chain(g)
		}
	}
	if start == nil || floats.Sum(start) == 0 {
		return nil
	}
	_, survival, err := d.table(outer, 2)
	if err != nil {
		return nil
	}
	// Take each exit as 1 minus its row's sum, so that rounding loses no probability.
	r := Recurrence{Start: start, Matrix: step.RawMatrix().Data}
	floats.Scale(weight*survival[1]/floats.Sum(start), start)
	for row := range slices.Chunk(r.Matrix, len(start)) {
		r.Exit = append(r.Exit, max(-floats.SumCompensated(append([]float64{-1}, row...)), 0))
	}
	return &r
}

func rowTimes(row []float64, m mat.Matrix) []float64 {
	var product mat.VecDense
	product.MulVec(m.T(), mat.NewVecDense(len(row), row))
	return product.RawVector().Data
}

// chain returns the start and the matrix of the recurrence, or nil if there is none. The start is only in
// proportion to the probabilities of the phases.
func (a atomic) chain(g grid) ([]float64, *mat.Dense) {
	if g.unit != 1 || g.counting {
		return nil, nil
	}
	switch law := a.atoms.(type) {
	case geometric:
		return []float64{1}, mat.NewDense(1, 1, []float64{1 - float64(law)})
	case discretePhaseType:
		return rowTimes(law.start, law.matrix), law.matrix
	}
	return nil, nil
}

// chain is like [atomic.chain], for a continuous phase-type distribution.
func (p *Phases) chain(g grid) ([]float64, *mat.Dense) {
	n := len(p.Start)
	block := mat.NewDense(2*n, 2*n, nil) // [T h, I; 0, 0]
	for i, rates := range p.Rates {
		floats.ScaleTo(block.RawRowView(i)[:n], g.unit, rates)
		block.Set(i, i, -g.unit*(floats.Sum(rates)+p.Exit[i]))
		block.Set(i, n+i, 1)
	}
	const maxNorm = 5 // On a coarser lattice the exponential loses digits, and a direct convolution is short anyway.
	if mat.Norm(block, 1) > maxNorm {
		return nil, nil
	}
	var whole, part mat.Dense
	whole.Exp(block)
	step := mat.DenseCopyOf(whole.Slice(0, n, 0, n))
	if g.rounding == Mean {
		return rowTimes(rowTimes(p.Start, step), whole.Slice(0, n, n, 2*n)), step
	}
	block.Scale(1+upperEdge[g.rounding], block)
	part.Exp(block)
	return rowTimes(p.Start, part.Slice(0, n, 0, n)), step
}
