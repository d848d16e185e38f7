package infinite

import (
	"context"
	"math/cmplx"

	"gonum.org/v1/gonum/floats"

	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/discrete/internal/measure"
	"github.com/finetti/finetti/model/discrete/internal/rule"
	"github.com/finetti/finetti/model/internal/precise"
)

// With one phase, and G the gain of the upper random walk in a period, Lundberg's fundamental
// equation for a force of interest δ is
//
//	exp(-δ) E[exp(ρ G)] = 1.
//
// Its root ρ near 0 needs no moment of the claims, unlike the other root, which is minus the
// adjustment coefficient. With more phases, ρ makes 1 an eigenvalue of the matrix of such means.
//
// Gerber, H. U. and Shiu, E. S. W. (1998). On the time value of ruin. North American Actuarial
// Journal 2(1), 48-72.

// invariantMeasure is exp(-ρ level) × counters[d] × phases[i], which one discounted period of
// the walk leaves as it is.
type invariantMeasure struct {
	lundbergRoot     complex128
	counters, phases []complex128
}

// invariantMeasure returns that for a force of interest, or nil if there is none worth having:
// the walk is then seldom reached, or of little present value.
func (w *upperRandomWalk) invariantMeasure(force complex128) *invariantMeasure {
	if w.unreachable || w.drift < 0 || w.drift == 0 && force != 0 || real(force) > 0.25 {
		return nil
	}
	m, known := w.measures[force]
	if !known {
		m = w.solveLundberg(force)
		w.measures[force] = m
	}
	return m
}

// solveLundberg uses the secant method, from the root of the linear approximation.
func (w *upperRandomWalk) solveLundberg(force complex128) *invariantMeasure {
	if force == complexStep { // the approximation is then exact
		m, _ := w.tryRoot(scale(force, 1/w.drift), force)
		return m
	}
	last, lastResidual := complex128(0), -precise.Expm1(-force)
	root := complex128(0)
	if force != 0 {
		root = lastResidual / complex(w.drift, 0)
	}
	for range 40 {
		// The sums over levels must converge within their limit, and the root be the one near 0.
		isUsable := real(root)*measure.MaxSumSteps > 40 && cmplx.Abs(root)*float64(w.arrivals.Premiums.Hi) < 2
		if force != 0 && !isUsable {
			return nil
		}
		m, residual := w.tryRoot(root, force)
		step := residual * (root - last) / (residual - lastResidual)
		if residual == 0 || cmplx.Abs(step) <= 1e-14*cmplx.Abs(root) {
			return m
		}
		last, lastResidual = root, residual
		root -= step
	}
	return nil
}

// tryRoot returns the measure with a given root that comes closest to being invariant, and the
// share of it that a period loses.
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
			losses[i] -= scale(precise.Expm1(exponent), prob)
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

// inflow is the weight with which a phase's share goes to another.
type inflow struct {
	from   int
	weight complex128
}

// balancedShares returns shares that sum to 1, each of which but one is the sum of its inflows.
func balancedShares(inflows [][]inflow, except int) []complex128 {
	solver := newGTHSolver(len(inflows), true, new(store))
	for j := len(inflows) - 1; j >= 0; j-- {
		lost := complex128(1)
		for i := 0; j != except && i < len(inflows[j]); i++ {
			solver.add(inflows[j][i].from, inflows[j][i].weight)
			lost -= inflows[j][i].weight
		}
		solver.finishRow(context.Background(), j, lost) // complex rows never wait for a batch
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
	return precise.Log1p(precise.Expm1(-root) * discountedTail(y, root, 1, 0))
}

// discountedTail is the [discountedSum] of P(Y = k) for order 0, and of P(Y > k) for order 1.
func discountedTail(y *lattice.Table, root complex128, order, level int) complex128 {
	switch {
	case real(root) == 0: // a complex-step derivative: the root is so small that its square vanishes
		return complex(y.Tail(order, level), -imag(root)*y.Tail(order+1, level))
	case order == 0:
		return discountedSum(y, root, level, y.Probs, nil)
	}
	return discountedSum(y, root, level, y.Survivals, nil)
}

// discountedSum returns the sum over k >= 0 of exp(-root k) term(level + k), for terms that
// are 0 once no claim can reach their level. If they can fall and rise again, afterGap gives the
// most that they can be from a level on; otherwise it is nil.
func discountedSum(claim *lattice.Table, root complex128, level int, terms func(lattice.Span) []float64, afterGap func(level int) float64) (sum complex128) {
	const block, negligible, underflow = 256, 1e-18, 1e-300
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
		rest := cmplx.Abs(part) / (block * real(root)) // if the later terms are no greater
		if cmplx.Abs(discount) < negligible || rest > 0 && rest < negligible*cmplx.Abs(sum) {
			break
		}
	}
	return sum
}
