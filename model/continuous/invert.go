package continuous

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/finetti/finetti/internal/abort"
	"github.com/finetti/finetti/internal/cores"
	"github.com/finetti/finetti/internal/failure"
)

// A value at horizon t follows from those at random horizons that end at complex
// rates, by the Euler method of Abate and Whitt (1995). Its aliasing error is
// exp(-damping) times the value at 3t, and it magnifies rounding by exp(damping/2).
const damping = 24

// lengths are the numbers of terms at which the series is tested for convergence.
var lengths = []int{20, 26, 32, 48, 64, 96, 128, 192, 256, 384, 512, 768, 1024, 1536, 2048, 3072, 4096}

// fewestTerms returns the first length at which the series can be accepted, and
// whether there is one. It takes three estimates to agree, and the Euler average
// of n terms keeps the frequencies up to that of term 3n/4.
func fewestTerms(bandwidth float64) (int, bool) {
	for _, n := range lengths[2:] {
		if 0.75*float64(n) >= bandwidth {
			return n, true
		}
	}
	return lengths[len(lengths)-1], false
}

// The tolerance is absolute, or relative to about the value at 3t if that is more.
const (
	absoluteTolerance = 1e-6
	relativeTolerance = 1e-8
)

var (
	errKink = failure.NoConvergence("the Laplace inversion did not converge to 1e-6; the horizon is too close to a time " +
		"at which the surplus can first reach a threshold, or at which ruin comes almost for certain, so move it a little")
	errTooRegular = failure.NoConvergence("the Laplace inversion cannot reach 1e-6, because the waits, claims or thresholds are so regular "+
		"that it needs more than %d terms; use fewer phases or layers, a shorter horizon, or horizon = inf", lengths[len(lengths)-1])
)

// series is the inversion for one plan.
type series struct {
	tolerances []float64
	fewest     int
	sums       [][]complex128 // the partial sums of each value
	estimates  [][]complex128 // at each length so far
	kinks      []kink
	settled    bool
}

func (p *pass) invert(sys *system) [][]float64 {
	t := p.scenario.Horizon
	fewest, ok := fewestTerms(p.process.bandwidth(t, len(p.layers)-1))
	if !ok {
		abort.With(errTooRegular)
	}
	all := make([]series, len(p.plans))
	later := p.solve(p.process, p.layers, sys, complex(1/(3*t), 0))
	for i := range all {
		s := &all[i]
		s.fewest = fewest
		for grade := range slices.Chunk(later.at(p.plans[i].surplus), sys.columns) {
			size := 0.0
			for _, z := range grade {
				size += real(z)
			}
			s.tolerances = append(s.tolerances, slices.Repeat([]float64{max(absoluteTolerance, relativeTolerance*size)}, sys.columns)...)
		}
		if s.sums = make([][]complex128, len(s.tolerances)); sys.order > 0 {
			s.kinks = p.kinks(&p.plans[i])
		}
	}
	open := func(s series) bool { return !s.settled }
	rate := func(k int) complex128 { return complex(damping, 2*math.Pi*float64(k)) / complex(2*t, 0) }
	for done, stage := 0, 0; stage < len(lengths) && slices.ContainsFunc(all, open); done, stage = lengths[stage], stage+1 {
		terms := make([][][]complex128, lengths[stage]-done) // by term, and then by plan
		hands := p.hands(len(terms))
		cores.Each(p.ctx, len(terms), float64(len(terms))*operations(float64((sys.order+1)*len(p.process.speeds)), len(p.layers)), func(k, hand int) {
			solved := hands[hand].solve(p.process, p.layers, sys, rate(done+k))
			terms[k] = make([][]complex128, len(all))
			for i := range all {
				if open(all[i]) {
					terms[k][i] = solved.at(p.plans[i].surplus)
				}
			}
		})
		for k := range terms {
			for i, term := range terms[k] {
				if term != nil {
					all[i].add(term, rate(done+k), t)
				}
			}
		}
	}
	values := make([][]float64, len(all))
	for i, s := range all {
		for _, z := range s.estimates[len(s.estimates)-1] {
			values[i] = append(values[i], real(z))
		}
		if open(s) {
			p.fail(i, errKink)
		}
		for _, k := range s.kinks {
			values[i][survivedMean] += k.slope * (t - k.time)
		}
	}
	return values
}

// add takes the next term of each value.
func (s *series) add(values []complex128, rate complex128, t float64) {
	for _, k := range s.kinks {
		values[survivedMean] -= complex(k.slope, 0) * cmplx.Exp(-rate*complex(k.time, 0)) / rate
	}
	n := len(s.sums[0])
	for j, z := range values {
		term := complex(math.Exp(damping/2)/t*float64(1-2*(n%2)), 0) * (z / rate)
		if n == 0 {
			term /= 2
		} else {
			term += s.sums[j][n-1]
		}
		s.sums[j] = append(s.sums[j], term)
	}
	if !slices.Contains(lengths, n+1) {
		return
	}
	weights, estimate := make([]float64, (n+1)/2+1), make([]complex128, len(values))
	for k := range weights {
		weights[k] = distuv.Binomial{N: float64(len(weights) - 1), P: 0.5}.Prob(float64(k))
	}
	for j, sums := range s.sums {
		for k, sum := range sums[n+1-len(weights):] {
			estimate[j] += complex(weights[k], 0) * sum
		}
		estimate[j] /= complex(floats.Sum(weights), 0)
	}
	s.estimates = append(s.estimates, estimate)
	s.settled = n+1 >= s.fewest
	for _, earlier := range s.estimates[max(len(s.estimates)-3, 0):] {
		for j, x := range earlier {
			s.settled = s.settled && cmplx.Abs(x-estimate[j]) <= 0.3*s.tolerances[j]
		}
	}
}

// kink is a jump in the rate at which the dividends' mean grows, when a path
// without claims reaches a threshold. One near the horizon would slow the series,
// so it is taken out of the transform and put back exactly.
type kink struct{ time, slope float64 }

// survivedMean is the place of that value among the moments.
const survivedMean = 3

func (p *pass) kinks(pl *plan) (kinks []kink) {
	n, s := p.process.times, p.scenario
	for i, time := range pl.arrival {
		if s.Premiums != nil || time < s.Horizon/2 {
			continue
		}
		quiet := mat.NewDense(n, n, nil)
		for _, m := range p.process.moves {
			if rate := real(m.rate) * time; m.from < n {
				if quiet.Set(m.from, m.from, quiet.At(m.from, m.from)-rate); m.to < n {
					quiet.Set(m.from, m.to, quiet.At(m.from, m.to)+rate)
				}
			}
		}
		var moved mat.Dense
		moved.Exp(quiet)
		unclaimed := mat.Inner(mat.NewVecDense(n, p.process.start), &moved, mat.NewVecDense(n, ones(n)))
		jump := pl.layers[i].dividend(s.Premium) - pl.layers[i-1].dividend(s.Premium)
		kinks = append(kinks, kink{time, jump * unclaimed * math.Exp(-s.ForceOfInterest*time)})
	}
	return kinks
}
