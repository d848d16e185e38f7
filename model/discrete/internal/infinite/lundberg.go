package infinite

import (
	"context"
	"math/cmplx"

	"gonum.org/v1/gonum/floats"

	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/discrete/internal/measure"
	"github.com/finetti/finetti/model/discrete/internal/rule"
	"github.com/finetti/finetti/model/internal/numeric"
)

// This file finds the invariant measure of the upper random walk, on which the boundary condition rests.
//
// Let G be the walk's gain in one period. With a single phase, Lundberg's fundamental equation for the force of
// interest δ is
//
//	exp(-δ) E[exp(ρ G)] = 1.
//
// The root ρ that is used here is the one that tends to 0 with δ. It exists whatever the tail of the claims,
// unlike the other root, which is minus the adjustment coefficient. With several phases the expectation becomes a
// matrix, and ρ is the value that gives that matrix the eigenvalue 1.
//
// Gerber, H. U. and Shiu, E. S. W. (1998). On the time value of ruin. North American Actuarial Journal 2(1),
// 48-72.

// invariantMeasure is a measure μ on the states that one discounted period of the walk leaves unchanged. Its mass
// on a level, at the d-th counter value of the cycle and in phase i, is exp(-ρ level) × counters[d] × phases[i].
type invariantMeasure struct {
	lundbergRoot     complex128
	counters, phases []complex128
}

// invariantMeasure returns the invariant measure for a force of interest. It returns nil where a boundary
// condition would not help: if the drift is negative the surplus seldom reaches the cut, and if the force is
// strong what happens there has little present value.
func (w *upperRandomWalk) invariantMeasure(force complex128) *invariantMeasure {
	const strongForce = 0.25 // It discounts by 1e-11 in 100 periods. The choice affects only the speed.
	if w.unreachable || w.drift < 0 || w.drift == 0 && force != 0 || real(force) > strongForce {
		return nil
	}
	m, known := w.measures[force]
	if !known {
		m = w.solveLundberg(force)
		w.measures[force] = m
	}
	return m
}

// solveLundberg solves Lundberg's equation by the secant method, starting from the root of its linear
// approximation. It returns the invariant measure, or nil if it finds no usable root.
func (w *upperRandomWalk) solveLundberg(force complex128) *invariantMeasure {
	const (
		maxSteps  = 40    // The secant method needs far fewer wherever it converges.
		tolerance = 1e-14 // This relative step is close to the rounding error of the root.
		// The terms of a sum over levels must fall by exp(-leastDecay), which is under
		// the rounding error, within the limit on the sum's length.
		leastDecay = 40
		// A root whose product with the premium is larger than this may not be the root that tends to 0.
		largestExponent = 2
	)
	if force == complexStep { // The linear approximation is then exact.
		m, _ := w.tryRoot(scale(force, 1/w.drift), force)
		return m
	}
	last, lastResidual := complex128(0), -numeric.Expm1(-force)
	root := complex128(0)
	if force != 0 {
		root = lastResidual / complex(w.drift, 0)
	}
	for range maxSteps {
		isUsable := real(root)*measure.MaxSumSteps > leastDecay && cmplx.Abs(root)*float64(w.arrivals.Premiums.Hi) < largestExponent
		if force != 0 && !isUsable {
			return nil
		}
		m, residual := w.tryRoot(root, force)
		step := residual * (root - last) / (residual - lastResidual)
		if residual == 0 || cmplx.Abs(step) <= tolerance*cmplx.Abs(root) {
			return m
		}
		last, lastResidual = root, residual
		root -= step
	}
	return nil
}

// tryRoot evaluates Lundberg's equation at a trial root. It returns the measure with that root whose phases are in
// balance, and the share of the measure that one discounted period loses. That share is 0 at a true root.
func (w *upperRandomWalk) tryRoot(root, force complex128) (m *invariantMeasure, residual complex128) {
	m = &invariantMeasure{lundbergRoot: root}
	length := complex(float64(len(w.cycle)), 0)
	var dividends, claims []complex128
	var meanDividend complex128
	for _, dividend := range w.dividends {
		dividends = append(dividends, logTransform(dividend, root))
		meanDividend += dividends[len(dividends)-1] / length
	}
	var running complex128
	for _, dividend := range dividends {
		m.counters = append(m.counters, cmplx.Exp(running)/length)
		running = running + dividend - meanDividend
	}
	for _, kind := range w.arrivals.Kinds {
		claims = append(claims, logTransform(kind.Size, root))
	}

	n := len(w.arrivals.Phases)
	inflows, losses := make([][]inflow, n), make([]complex128, n)
	for i, phase := range w.arrivals.Phases {
		addOutcome := func(prob float64, exponent complex128, next []rule.Edge) {
			exponent += scale(root, float64(phase.Premium)) + meanDividend - force
			losses[i] -= scale(numeric.Expm1(exponent), prob)
			for _, e := range next {
				inflows[e.To] = append(inflows[e.To], inflow{i, scale(cmplx.Exp(exponent), prob*e.Prob)})
			}
		}
		addOutcome(phase.PNoClaim, 0, phase.Next)
		for _, kind := range phase.Kinds {
			addOutcome(phase.PClaim*kind.Prob, claims[kind.To], w.arrivals.Kinds[kind.To].Next)
		}
	}
	m.phases = balancedShares(inflows, w.recurrentPhase)
	for i, share := range m.phases {
		residual += share * losses[i]
	}
	return m, residual
}

// inflow is the weight with which the share of one phase passes to another phase in a period.
type inflow struct {
	from   int
	weight complex128
}

// balancedShares solves the balance equations of the phases. The shares sum to 1, and each share equals the sum of
// its inflows, apart from the share of the phase except, whose equation is left out.
func balancedShares(inflows [][]inflow, except int) []complex128 {
	solver := newGTHSolver(len(inflows), true, new(store))
	for j := len(inflows) - 1; j >= 0; j-- {
		lost := complex128(1)
		for i := 0; j != except && i < len(inflows[j]); i++ {
			solver.add(inflows[j][i].from, inflows[j][i].weight)
			lost -= inflows[j][i].weight
		}
		solver.finishRow(context.Background(), j, lost) // Complex rows are never batched, so nothing can be cancelled.
	}
	shares := make([]complex128, len(inflows))
	shares[except] = 1
	solver.solve(shares, func(x complex128) complex128 { return x })
	var total complex128
	for _, share := range shares {
		total += share
	}
	for i := range shares {
		shares[i] /= total
	}
	return shares
}

// logTransform returns log E[exp(-root Y)]. A nil table stands for Y = 0.
func logTransform(y *lattice.Table, root complex128) complex128 {
	if y == nil || root == 0 {
		return 0
	}
	return numeric.Log1p(numeric.Expm1(-root) * discountedTail(y, root, 1, 0))
}

// discountedTail returns the sum over k >= 0 of exp(-root k) P(Y = level + k) if order is 0, or of exp(-root k)
// P(Y > level + k) if order is 1.
func discountedTail(y *lattice.Table, root complex128, order, level int) complex128 {
	switch {
	case real(root) == 0: // The root comes from complexStep, and is so small that its square vanishes.
		return complex(y.Tail(order, level), -imag(root)*y.Tail(order+1, level))
	case order == 0:
		return discountedSum(y, root, level, y.Probs, nil)
	}
	return discountedSum(y, root, level, y.Survivals, nil)
}

// discountedSum returns the sum over k >= 0 of exp(-root k) term(level + k). The function terms tabulates the
// terms, which must be 0 on levels that no claim exceeds.
//
// The sum stops once the rest is negligible, on the assumption that the terms do not rise. If they can fall and
// rise again, afterGap must estimate the greatest term from a level on. Otherwise afterGap is nil.
func discountedSum(claim *lattice.Table, root complex128, level int, terms func(lattice.Span) []float64, afterGap func(level int) float64) (sum complex128) {
	const (
		block      = 256    // The terms are summed this many at a time, with one table of powers.
		negligible = 1e-18  // This share of the sum is well under its rounding error.
		underflow  = 1e-300 // Smaller terms are about to round to 0.
	)
	powers := newSplitComplex(block, true)
	for k := range block {
		power := cmplx.Exp(scale(-root, float64(k)))
		powers.re[k], powers.im[k] = real(power), imag(power)
	}
	for from := 0; claim.Survival(level+from-1) > 0; from += block {
		discount := cmplx.Exp(scale(-root, float64(from)))
		values := terms(lattice.Under(block).Shift(level + from))
		part := discount * complex(floats.Dot(powers.re, values), floats.Dot(powers.im, values))
		sum += part
		if afterGap != nil && cmplx.Abs(discount)*afterGap(level+from) > max(negligible*cmplx.Abs(sum), underflow) {
			continue
		}
		rest := cmplx.Abs(part) / (block * real(root)) // This bounds the rest if the later terms are no greater.
		if cmplx.Abs(discount) < negligible || rest > 0 && rest < negligible*cmplx.Abs(sum) {
			break
		}
	}
	return sum
}
