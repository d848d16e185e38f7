package dist

import (
	"iter"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/finetti/finetti/internal/base/input"
	"github.com/finetti/finetti/internal/base/notation"
)

// A discrete phase-type distribution is the distribution of the number of steps until a Markov chain is absorbed.
// The chain starts in a phase drawn from α, moves by the substochastic matrix T and is absorbed with the
// probabilities t = 1 - T 1. So
//
//	P(X = k) = α T^(k-1) t  for k >= 1.
//
// Latouche, G. and Ramaswami, V. (1999). Introduction to Matrix Analytic Methods in Stochastic Modeling, chapter
// 2. SIAM.

type discretePhaseType struct {
	start, exit []float64
	matrix      *mat.Dense
	steps       float64 // a number of steps that the chain outlasts with a negligible probability
	bounded     bool    // whether that probability is exactly 0
}

func readPhaseType(r *reader) shape {
	if rates, err := input.Finite.ReadSquare(r.table["matrix"]); err == nil && rates[0][0] < 0 {
		r.table["matrix"] = rates
		return readContinuousPhaseType(r, rates)
	}
	rows, err := input.Probability.ReadSquare(r.table["matrix"])
	r.problems.Add("matrix", err)
	p := discretePhaseType{start: r.probabilities("start", "matrix", len(rows))}
	for i, row := range rows {
		sum := floats.SumCompensated(row)
		if sum > 1+input.SumTolerance {
			r.problems.Addf("matrix."+strconv.Itoa(i+1), "sums to %s; a row needs to sum to at most 1", notation.Format(notation.Tidy(sum)))
		}
		p.exit = append(p.exit, max(1-notation.Snap(sum), 0))
	}
	if len(r.problems) > 0 {
		return nil
	}
	r.table["matrix"] = rows
	p.matrix = mat.NewDense(len(rows), len(rows), slices.Concat(rows...))
	power := mat.DenseCopyOf(p.matrix)
	for p.steps = 1; mat.Max(power) > negligible; p.steps *= 2 {
		if p.steps > maxAtoms {
			r.problems.Addf("matrix", "keeps the chain going for ever, or nearly; every phase needs to lead to a row that sums to less than 1")
			return nil
		}
		power.Mul(power, power)
	}
	p.bounded = p.steps <= 2*float64(len(rows)) && acyclic(rows)
	return atomic{p}
}

// acyclic reports whether no phase can be visited twice.
func acyclic(rows [][]float64) bool {
	left := make([]int, len(rows))
	for i := range left {
		left[i] = i
	}
	for len(left) > 0 {
		last := slices.IndexFunc(left, func(i int) bool {
			return !slices.ContainsFunc(left, func(j int) bool { return rows[i][j] > 0 })
		})
		if last < 0 {
			return false
		}
		left = slices.Delete(left, last, last+1)
	}
	return true
}

func (p discretePhaseType) all() iter.Seq2[float64, float64] {
	return func(yield func(float64, float64) bool) {
		now := mat.NewVecDense(len(p.start), slices.Clone(p.start))
		next := mat.NewVecDense(len(p.start), nil)
		for k := 1.0; mat.Max(now) >= negligible; k++ {
			if !yield(k, floats.Dot(now.RawVector().Data, p.exit)) {
				return
			}
			next.MulVec(p.matrix.T(), now)
			now, next = next, now
		}
	}
}

func (p discretePhaseType) bounds() (least, most float64) {
	if !p.bounded {
		return 1, math.Inf(1)
	}
	for k, weight := range p.all() {
		if weight > 0 {
			most = k
		}
	}
	return 1, most
}

func (p discretePhaseType) count() float64 { return p.steps }
