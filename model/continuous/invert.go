package continuous

// This file finds a value f(t) at a finite horizon t by the Euler method of Laplace
// inversion. Let φ(s) be the value at a horizon that is exponential with the rate s,
// so that φ(s)/s is the transform of f. Then
//
//	f(t) ≈ exp(A/2)/t Σ (-1)ᵏ Re φ(sₖ)/sₖ,   sₖ = (A + 2πik)/(2t),   k = 0, 1, ...
//
// with term 0 halved. The estimate from n terms is the average of the last n/2 + 1
// partial sums with binomial weights. It is accepted when both of these hold:
//
//   - The average keeps every frequency at which f can still have a cycle. Until
//     then the estimates can agree and be wrong; bandwidth.go has the argument.
//   - The last three estimates agree. They are compared as complex numbers, before
//     the real part is taken: a step in f near t hardly moves the real parts, but
//     moves the imaginary parts by its height times log(n/n')/π between n' and n terms.
//
// Abate, J. and Whitt, W. (1995). Numerical inversion of Laplace transforms of
// probability distributions. ORSA Journal on Computing 7(1), 36–43.

import (
	"math"
	"math/cmplx"
	"slices"
	"sync/atomic"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/finetti/finetti/internal/failure"
	"github.com/finetti/finetti/internal/meter"
	"github.com/finetti/finetti/model/internal/abort"
	"github.com/finetti/finetti/model/internal/parallel"
)

// damping is A. The aliasing error is exp(-A) f(3t), and rounding is magnified by exp(A/2).
const damping = 24

// The tolerance is absolute, or relative to about the value at 3t if that is more.
const (
	absoluteTolerance = 1e-6
	relativeTolerance = 1e-8
)

// agreement is the share of the tolerance within which three estimates must lie. A
// step that is not resolved leaves an error of half its height at most, and moves the
// estimates by log(32/20)/π = 0.15 of its height or more.
const agreement = 0.3

// lengths are the numbers of terms at which an estimate is made.
var lengths = []int{20, 26, 32, 48, 64, 96, 128, 192, 256, 384, 512, 768, 1024, 1536, 2048, 3072, 4096}

var (
	errKink = failure.NoConvergence("the Laplace inversion did not converge to 1e-6; the horizon is too close to a time " +
		"at which the surplus can first reach a threshold, or at which ruin comes almost for certain, so move it a little")
	errTooRegular = failure.NoConvergence("the Laplace inversion cannot reach 1e-6, because the waits, claims or thresholds are so regular "+
		"that it needs more than %d terms; use fewer phases or layers, a shorter horizon, or horizon = inf", lengths[len(lengths)-1])
)

// fewestTerms returns the first length at which the series can be accepted, and
// whether there is one. It takes three estimates to agree, and the average of n
// terms keeps the frequencies up to that of term 3n/4.
func fewestTerms(bandwidth float64) (int, bool) {
	for _, n := range lengths[2:] {
		if 0.75*float64(n) >= bandwidth {
			return n, true
		}
	}
	return lengths[len(lengths)-1], false
}

// node returns sₖ for the horizon t.
func node(k int, t float64) complex128 {
	return complex(damping, 2*math.Pi*float64(k)) / complex(2*t, 0)
}

// invert returns a system's values at the horizon, from each start.
func (p *pass) invert(sys *system) [][]float64 {
	fewest, ok := fewestTerms(p.process.bandwidth(p.horizon, p.layers))
	if !ok {
		abort.With(errTooRegular)
	}
	all := p.newSeries(sys)
	done := 0
	for _, length := range lengths {
		if !slices.ContainsFunc(all, func(s series) bool { return !s.converged }) {
			break
		}
		transforms := p.transforms(sys, all, done, length)
		weights := eulerWeights(length)
		for i := range all {
			s := &all[i]
			if s.converged {
				continue
			}
			for _, byStart := range transforms {
				s.addTerm(byStart[i])
			}
			s.addEstimate(weights)
			s.converged = length >= fewest && s.estimatesAgree()
		}
		done = length
	}
	values := make([][]float64, len(all))
	for i, s := range all {
		values[i] = s.values()
		if !s.converged {
			p.fail(i, errKink)
		}
	}
	return values
}

// transforms returns φ(sₖ) for from ≤ k < to, by term and then by start, for the
// series that have not converged. It shares the terms among idle cores.
func (p *pass) transforms(sys *system, all []series, from, to int) [][][]complex128 {
	terms := make([][][]complex128, to-from)
	workspaces := p.forWorkers(len(terms))
	phases := float64((sys.maxOrder + 1) * len(p.process.speeds))
	gauge := meter.GaugeOf(p.Context)
	defer gauge.End()
	var done atomic.Int64
	parallel.Each(p.Context, len(terms), float64(len(terms))*operations(phases, len(p.layers)), func(k, worker int) {
		solved := workspaces[worker].solve(p.process, p.layers, sys, node(from+k, p.horizon))
		terms[k] = make([][]complex128, len(all))
		for i := range all {
			if !all[i].converged {
				terms[k][i] = solved.at(p.starts[i].surplus)
			}
		}
		gauge.Set(float64(int64(from)+done.Add(1)) / float64(to))
	})
	return terms
}

// eulerWeights returns the weights of the last partial sums of so many terms.
func eulerWeights(terms int) []float64 {
	binomial := distuv.Binomial{N: float64(terms / 2), P: 0.5}
	weights := make([]float64, terms/2+1)
	for k := range weights {
		weights[k] = binomial.Prob(float64(k))
	}
	floats.Scale(1/floats.Sum(weights), weights)
	return weights
}

// series is the inversion of a system's values from one start.
type series struct {
	horizon    float64
	tolerances []float64      // by value
	kinks      []kink         // taken out of the transform
	sums       [][]complex128 // partial sums, by value and then by term
	estimates  [][]complex128 // by length and then by value
	converged  bool
}

// newSeries returns an empty series for each start.
func (p *pass) newSeries(sys *system) []series {
	later := p.solve(p.process, p.layers, sys, complex(1/(3*p.horizon), 0))
	all := make([]series, len(p.starts))
	for i, start := range p.starts {
		s := series{horizon: p.horizon, sums: make([][]complex128, sys.size())}
		// The columns of one order are parts of one value, and share its tolerance.
		for columns := range slices.Chunk(realParts(later.at(start.surplus)), sys.columns) {
			tolerance := max(absoluteTolerance, relativeTolerance*floats.Sum(columns))
			s.tolerances = append(s.tolerances, slices.Repeat([]float64{tolerance}, sys.columns)...)
		}
		if sys.maxOrder > 0 {
			s.kinks = p.kinks(start)
		}
		all[i] = s
	}
	return all
}

// addTerm adds the next term of each value, from φ at the next node.
func (s *series) addTerm(transforms []complex128) {
	k := len(s.sums[0])
	rate := node(k, s.horizon)
	for _, kink := range s.kinks {
		transforms[kinkedValue] -= complex(kink.jump, 0) * cmplx.Exp(-rate*complex(kink.time, 0)) / rate
	}
	scale := math.Exp(damping/2) / s.horizon
	if k%2 == 1 {
		scale = -scale
	}
	for j, transform := range transforms {
		sum := complex(scale, 0) * (transform / rate)
		if k == 0 {
			sum /= 2
		} else {
			sum += s.sums[j][k-1]
		}
		s.sums[j] = append(s.sums[j], sum)
	}
}

// addEstimate averages the last partial sums of each value.
func (s *series) addEstimate(weights []float64) {
	estimate := make([]complex128, len(s.sums))
	for j, sums := range s.sums {
		for k, sum := range sums[len(sums)-len(weights):] {
			estimate[j] += complex(weights[k], 0) * sum
		}
	}
	s.estimates = append(s.estimates, estimate)
}

// estimatesAgree reports whether the last three do, for every value.
func (s *series) estimatesAgree() bool {
	last := len(s.estimates) - 1
	for _, earlier := range s.estimates[last-2 : last] {
		for j, z := range earlier {
			if !(cmplx.Abs(z-s.estimates[last][j]) <= agreement*s.tolerances[j]) {
				return false
			}
		}
	}
	return true
}

// values returns the last estimate, with the kinks put back.
func (s *series) values() []float64 {
	values := realParts(s.estimates[len(s.estimates)-1])
	for _, kink := range s.kinks {
		values[kinkedValue] += kink.jump * (s.horizon - kink.time)
	}
	return values
}

// kink is a jump in the slope of the mean dividends as a function of the horizon, at
// the time when a path without claims reaches a threshold. One near the horizon
// would slow the series, so the ramp jump × max(t - time, 0) is taken out of the
// transform and put back exactly.
type kink struct{ time, jump float64 }

// kinkedValue is the index of the mean dividends of the paths that survive.
var kinkedValue = momentIndex(1, survivedColumn)

// kinks returns those in the second half of the horizon. If the premium goes by
// phase, the time of reaching a threshold is not fixed, and none is taken out.
func (p *pass) kinks(s start) []kink {
	premium := slices.Max(p.process.premiums())
	if slices.Min(p.process.premiums()) != premium {
		return nil
	}
	var kinks []kink
	for i, time := range s.earliest {
		if time > 0 && time >= p.horizon/2 {
			rise := s.layers[i].dividend(premium) - s.layers[i-1].dividend(premium)
			kinks = append(kinks, kink{time, rise * p.process.pNoClaim(time) * math.Exp(-p.force*time)})
		}
	}
	return kinks
}

// pNoClaim returns the probability of no claim by a time: α exp(A₀ t) 1, where A₀
// is the generator of the time states without the moves that bring a claim.
func (p *process) pNoClaim(time float64) float64 {
	n := p.timeStates
	scaled := mat.NewDense(n, n, nil) // A₀ t
	for _, m := range p.moves {
		if p.inClaim(m.from) {
			continue
		}
		rate := real(m.rate) * time
		scaled.Set(m.from, m.from, scaled.At(m.from, m.from)-rate)
		if !p.inClaim(m.to) {
			scaled.Set(m.from, m.to, scaled.At(m.from, m.to)+rate)
		}
	}
	var transitions mat.Dense
	transitions.Exp(scaled)
	return mat.Inner(mat.NewVecDense(n, p.initial), &transitions, mat.NewVecDense(n, ones(n)))
}
