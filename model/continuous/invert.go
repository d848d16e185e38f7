package continuous

// This file finds a value f(t) at finite times by Laplace inversion. Let φ(s) be the value at a
// horizon that is exponential with the rate s, so that φ(s)/s is the transform of f. For any t up
// to the horizon T,
//
//	f(t) ≈ exp(At/2T)/T Σ Re exp(iπkt/T) φ(sₖ)/sₖ,   sₖ = (A + 2πik)/(2T),   k = 0, 1, ...
//
// with term 0 halved. The nodes sₖ do not depend on t, so the times of a table share each φ(sₖ).
// The estimate from n terms is a weighted average of the last partial sums (see averages.go). It is
// accepted when both of these conditions hold:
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
	"errors"
	"math"
	"math/cmplx"
	"slices"
	"sync/atomic"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/floats"

	"github.com/finetti/finetti/internal/base/failure"
	"github.com/finetti/finetti/internal/base/meter"
	"github.com/finetti/finetti/model/internal/abort"
	"github.com/finetti/finetti/model/internal/parallel"
)

// dampings are the values of A, which are tried in turn. The aliasing error is exp(-A) f(t + 2T),
// and rounding errors are magnified by exp(A/2). At A = 24 those factors are 4e-11 and 2e5, so both
// errors are under the usual tolerances. The larger values serve a value that needs relative
// accuracy and grows steeply with the horizon.
var dampings = []float64{24, 32, 48, 72}

// These are the accuracies that docs/continuous.md promises. At a finite horizon the error may be
// absoluteTolerance, or relativeTolerance times about the value at 3T if that is more.
const (
	absoluteTolerance = 1e-6
	relativeTolerance = 1e-8
)

// usualLengths are the numbers of terms at which an estimate is made. They grow by at most a half
// at a time, so that a series is never much longer than it needs to be. The constant agreement in
// series.go relies on the ratio between the first and the third.
var usualLengths = []int{20, 26, 32, 48, 64, 96, 128, 192, 256, 384, 512, 768, 1024, 1536, 2048, 3072, 4096}

var (
	errKink = failure.NoConvergence("the Laplace inversion did not converge to 1e-6; the horizon is too close to a time " +
		"at which the surplus can first reach a threshold, or at which ruin comes almost for certain, so move it a little")
	errTooRegular = failure.NoConvergence("the Laplace inversion cannot reach 1e-6, because the waits, claims or thresholds are so regular "+
		"that it needs more than %d terms; use fewer phases or layers, a shorter horizon, or horizon = inf", usualLengths[len(usualLengths)-1])
	errAliased = failure.NoConvergence("the Laplace inversion cannot reach 1e-6 of a value, as that is tiny beside the value at later horizons")
	errCancels = failure.NoConvergence("the Laplace inversion cannot reach 1e-6 of a value, as too many of its digits cancel")
)

// fewestTerms returns the first of the lengths at which the series for the time share × T reaches
// the bandwidth, and reports whether any does. It skips the first two lengths, since a series is
// accepted only when three estimates agree.
func fewestTerms(lengths []int, bandwidth, share float64) (int, bool) {
	for _, n := range lengths[2:] {
		if averageOf(n, share).centre() >= bandwidth/share {
			return n, true
		}
	}
	return lengths[len(lengths)-1], false
}

// lengthsFor returns the numbers of terms at which to make estimates for the time share × T. The
// terms rotate more slowly at an earlier time, so the usual lengths are stretched.
func lengthsFor(share float64) (lengths []int) {
	// The terms of the first estimate make at least this many revolutions, so that there are whole
	// revolutions to average over. It must be 10 or less, to leave the lengths at t = T as they are.
	const firstTurns = 7
	stretch := max(2*firstTurns/share/float64(usualLengths[0]), 1)
	for _, n := range usualLengths {
		lengths = append(lengths, int(stretch*float64(n)))
	}
	return lengths
}

// inversion holds the state of the Laplace inversion of one system, with one value of A, for times
// up to the pass's horizon.
type inversion struct {
	*pass
	sys     *system
	damping float64
	lengths []int
	terms   [][][]complex128 // φ(sₖ)/sₖ without the kinks: by start, then by term and value
	kinks   [][]kink         // by start
}

// invert returns a system's values by start and then by time, and the error of each start. A start
// whose aliasing error is too large is inverted again with the next damping.
func (p *pass) invert(sys *system, times []float64) (values [][][]float64, errs []error) {
	values, errs = make([][][]float64, len(p.starts)), slices.Repeat([]error{errAliased}, len(p.starts))
	for _, damping := range dampings {
		inv := inversion{
			pass: p, sys: sys, damping: damping, lengths: lengthsFor(times[0] / p.horizon),
			terms: make([][][]complex128, len(p.starts)), kinks: make([][]kink, len(p.starts)),
		}
		var all []*series
		for i, err := range errs {
			if errors.Is(err, errAliased) {
				values[i], errs[i] = nil, nil
				inv.kinks[i] = p.kinksFrom(p.starts[i], sys, times[0]/2, 2*p.horizon)
				all = append(all, inv.newSeries(i, times)...)
			}
		}
		if all == nil {
			break
		}
		inv.sum(all)
		for _, s := range all {
			values[s.start] = append(values[s.start], inv.valuesOf(s))
			if errs[s.start] == nil {
				errs[s.start] = s.err
			}
		}
	}
	return values, errs
}

// newSeries returns an empty series for each time, from one start.
func (inv *inversion) newSeries(start int, times []float64) (all []*series) {
	for _, time := range times {
		fewest, ok := fewestTerms(inv.lengths, inv.process.bandwidth(time, inv.layers), time/inv.horizon)
		if !ok {
			abort.With(errTooRegular)
		}
		all = append(all, &series{start: start, time: time, fewest: fewest, err: errKink})
	}
	return all
}

// sum lengthens the series until each is accepted or has failed.
func (inv *inversion) sum(open []*series) {
	later := inv.laterValues()
	open = slices.Clone(open)
	for _, length := range inv.lengths {
		if len(open) == 0 {
			return
		}
		inv.addTerms(open, max(length, inv.lengths[2])) // no series is accepted with fewer terms
		open = slices.DeleteFunc(open, func(s *series) bool {
			abort.IfDone(inv.Context)
			inv.addEstimate(s, length)
			return length >= s.fewest && inv.judge(s, later[s.start])
		})
	}
}

// node returns sₖ.
func (inv *inversion) node(k int) complex128 {
	return complex(inv.damping, 2*math.Pi*float64(k)) / complex(2*inv.horizon, 0)
}

// laterValues returns, for each start, an estimate of the values at 3T, which set the scale of the
// aliasing error. The estimate is φ(1/(3T)). A system with its own tolerances has values that rise
// with time, and gets an upper bound instead: f(3T) <= exp(3Ts) φ(s) for any s > 0, so the least of
// these bounds over several s is taken.
func (inv *inversion) laterValues() [][]float64 {
	later := make([][]float64, len(inv.starts))
	// The bound is later multiplied by exp(-A), so an exponent 3Ts near A would make it useless.
	const greatestShareOfDamping = 0.9
	for exponent := 1.0; exponent < greatestShareOfDamping*inv.damping; exponent *= 2 {
		for i, transforms := range inv.transform(inv.workspace, inv.sys, complex(exponent/(3*inv.horizon), 0), inv.starts) {
			values := realParts(transforms)
			if inv.sys.tolerances != nil {
				floats.Scale(math.Exp(exponent), values)
			}
			for j, earlier := range later[i] {
				values[j] = min(values[j], earlier)
			}
			later[i] = values
		}
		if inv.sys.tolerances == nil {
			break
		}
	}
	return later
}

// addTerms computes the missing terms, up to the given length, for the starts of the open series.
func (inv *inversion) addTerms(open []*series, length int) {
	var places []int
	var starts []start
	for _, s := range open {
		if len(places) == 0 || places[len(places)-1] != s.start {
			places, starts = append(places, s.start), append(starts, inv.starts[s.start])
		}
	}
	const complexBytes = 16
	abort.IfOver(complexBytes*float64(len(starts))*float64(length)*float64(inv.sys.size()), inv.Limit, "a larger distribution.step")
	var nodes []complex128
	for k := len(inv.terms[places[0]]); k < length; k++ {
		nodes = append(nodes, inv.node(k))
	}
	if nodes == nil {
		return
	}
	for k, byStart := range inv.transformsAt(nodes, starts, length) {
		for j, values := range byStart {
			for _, kink := range inv.kinks[places[j]] {
				kink.subtractFrom(values, nodes[k])
			}
			cmplxs.Scale(1/nodes[k], values)
			inv.terms[places[j]] = append(inv.terms[places[j]], values)
		}
	}
}

// transformsAt returns φ by node and then by start, for the last nodes of a series of the given
// length. It interpolates φ if it can, and otherwise shares the nodes among idle cores.
func (inv *inversion) transformsAt(nodes []complex128, starts []start, length int) [][][]complex128 {
	transforms := make([][][]complex128, len(nodes))
	if values := inv.interpolate(nodes, length); values != nil {
		for k := range values {
			transforms[k] = [][]complex128{values[k : k+1]}
		}
		return transforms
	}
	workspaces := inv.forWorkers(len(nodes))
	gauge := meter.GaugeOf(inv.Context)
	defer gauge.End()
	var done atomic.Int64
	parallel.Each(inv.Context, len(nodes), float64(len(nodes))*inv.operationsOf(inv.sys), func(k, worker int) {
		transforms[k] = inv.transform(workspaces[worker], inv.sys, nodes[k], starts)
		gauge.Set(float64(int64(length-len(nodes))+done.Add(1)) / float64(length))
	})
	return transforms
}

// interpolate returns φ at the nodes by rational interpolation. It returns nil if the system has no
// interpolator, or if the interpolation is not accurate enough. Each term is allowed an error such
// that the errors of all the terms together stay within half the tolerance.
func (inv *inversion) interpolate(nodes []complex128, length int) []complex128 {
	if inv.sys.interpolator == nil {
		return nil
	}
	allowed := func(s complex128) float64 {
		return absoluteTolerance / 2 / float64(length) * cmplx.Abs(s) * inv.horizon / math.Exp(inv.damping/2)
	}
	return inv.sys.interpolator.values(nodes, allowed, func(s complex128) complex128 {
		return inv.transform(inv.workspace, inv.sys, s, inv.starts)[0][0]
	})
}

// operationsOf returns about how many multiply-adds it takes to solve a system once in real
// arithmetic.
func (p *pass) operationsOf(sys *system) float64 {
	return operations(float64((sys.maxOrder+1)*len(p.process.speeds)), len(p.layers))
}
