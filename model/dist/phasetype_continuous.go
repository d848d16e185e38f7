package dist

// The continuous phase-type distribution PH(α, T) is the distribution of the time until a Markov process is
// absorbed. The process starts in a phase drawn from α, moves by the subgenerator T and is absorbed at the rates
// -T 1. So
//
//	P(X > x) = α exp(T x) 1.
//
// Latouche, G. and Ramaswami, V. (1999). Introduction to Matrix Analytic Methods in Stochastic Modeling, chapter
// 2. SIAM.

import (
	"math"
	"math/rand/v2"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/finetti/finetti/internal/base/input"
	"github.com/finetti/finetti/model/internal/numeric"
)

// Phases is a continuous phase-type distribution: the time until a Markov process leaves
// its phases.
type Phases struct {
	Start []float64   // the probability of beginning in each phase
	Rates [][]float64 // the rate of moving from one phase to another; 0 on the diagonal
	Exit  []float64   // the rate of absorption from each phase
}

// Phases returns the distribution in continuous phase-type form, and reports whether it has one. It does if it is
// an exponential, Erlang or continuous phase-type distribution or a mixture of these, has no limit, and needs at
// most 500 phases. Do not modify the result.
func (l Law) Phases() (Phases, bool) {
	if l.Err() != nil {
		return Phases{}, false
	}
	return l.def.phases()
}

func (d *definition) phases() (p Phases, ok bool) {
	if !math.IsInf(d.limit, 1) {
		return p, false
	}
	if parts, isMixture := d.shape.(mixture); isMixture {
		for _, part := range parts {
			more, ok := part.def.phases()
			if !ok || len(p.Start)+len(more.Start) > input.MaxPhases {
				return Phases{}, false
			}
			p.include(more, part.weight)
		}
		return p, true
	}
	c, _ := d.shape.(continuous)
	return phasesOf(c.curve)
}

func phasesOf(c curve) (p Phases, ok bool) {
	switch curve := c.(type) {
	case exponential:
		return erlangPhases(1, float64(curve))
	case gamma:
		return erlangPhases(curve.shape, curve.rate)
	case continuousPhaseType:
		return curve.Phases, true
	case scaled:
		gross, ok := phasesOf(curve.gross)
		faster := func(rates []float64) []float64 {
			return floats.ScaleTo(make([]float64, len(rates)), 1/curve.factor, rates)
		}
		p = Phases{Start: gross.Start, Exit: faster(gross.Exit)}
		for _, rates := range gross.Rates {
			p.Rates = append(p.Rates, faster(rates))
		}
		return p, ok
	}
	return p, false
}

// include adds the phases of another distribution, as a part of a mixture that has the given weight.
func (p *Phases) include(other Phases, weight float64) {
	before := make([]float64, len(p.Start))
	for i := range p.Rates {
		p.Rates[i] = append(p.Rates[i], make([]float64, len(other.Start))...)
	}
	for i, row := range other.Rates {
		p.Start = append(p.Start, weight*other.Start[i])
		p.Rates = append(p.Rates, slices.Concat(before, row))
	}
	p.Exit = append(p.Exit, other.Exit...)
}

// erlangPhases returns the phases of an Erlang distribution.
func erlangPhases(count, rate float64) (Phases, bool) {
	if count != math.Trunc(count) || count > input.MaxPhases {
		return Phases{}, false
	}
	n := int(count)
	p := Phases{make([]float64, n), make([][]float64, n), make([]float64, n)}
	p.Start[0] = 1
	p.Exit[n-1] = rate
	for i := range n {
		p.Rates[i] = make([]float64, n)
		if i+1 < n {
			p.Rates[i][i+1] = rate
		}
	}
	return p, true
}

// continuousPhaseType is a [Phases] as a curve.
type continuousPhaseType struct{ Phases }

// readContinuousPhaseType reads a matrix of rates, whose diagonal is minus the total rate.
func readContinuousPhaseType(r *reader, rows [][]float64) shape {
	p := Phases{Start: r.probabilities("start", "matrix", len(rows))}
	for i, row := range rows {
		rates := slices.Clone(row)
		rates[i] = 0
		exit := -floats.SumCompensated(row)
		if noise := 1e-12 * math.Abs(row[i]); exit < -noise || floats.Min(rates) < 0 {
			r.problems.Addf("matrix."+strconv.Itoa(i+1), "as a row of rates, needs to be negative only on the diagonal and to sum to at most 0")
		} else if exit < noise {
			exit = 0
		}
		p.Rates = append(p.Rates, rates)
		p.Exit = append(p.Exit, exit)
	}
	if len(r.problems) == 0 && !p.isTransient() {
		r.problems.Addf("matrix", "keeps the process going for ever; every phase needs to lead to a row that sums to less than 0")
	}
	return continuous{continuousPhaseType{p}}
}

// isTransient reports whether every phase leads to an exit.
func (p *Phases) isTransient() bool {
	var leading []int
	for i, exit := range p.Exit {
		if exit > 0 {
			leading = append(leading, i)
		}
	}
	for next := 0; next < len(leading); next++ {
		for i, rates := range p.Rates {
			if rates[leading[next]] > 0 && !slices.Contains(leading, i) {
				leading = append(leading, i)
			}
		}
	}
	return len(leading) == len(p.Exit)
}

func (p continuousPhaseType) tails(x float64) (below, above float64) {
	n := len(p.Start)
	generator := mat.NewDense(n+1, n+1, nil) // the last state is the absorbing one
	for i, rates := range p.Rates {
		generator.SetRow(i, append(slices.Clone(rates), p.Exit[i]))
		generator.Set(i, i, -floats.Sum(rates)-p.Exit[i])
	}
	const longest = 1e18 // Past this norm of T x the exponential has no accurate digit, and absorption is taken as certain.
	if mat.Norm(generator, 1)*x > longest {
		return 1, 0
	}
	var transition mat.Dense
	generator.Scale(x, generator)
	transition.Exp(generator)
	for i, start := range p.Start {
		below += start * transition.At(i, n)
		above += start * floats.Sum(transition.RawRowView(i)[:n])
	}
	if below < above {
		return max(below, 0), 1 - max(below, 0)
	}
	return 1 - max(above, 0), max(above, 0)
}

func (p continuousPhaseType) draw(rng *rand.Rand) (time float64) {
	for phase := numeric.Pick(rng, 1, p.Start); phase < len(p.Start); {
		total := floats.Sum(p.Rates[phase]) + p.Exit[phase]
		time += rng.ExpFloat64() / total
		phase = numeric.Pick(rng, total, p.Rates[phase], p.Exit[phase:phase+1])
	}
	return time
}
