package discrete

import (
	"context"
	"errors"
	"math"

	"github.com/finetti/finetti/internal/abort"
	"github.com/finetti/finetti/internal/kernel"
	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/discrete/internal/refine"
)

// anyPolicy pays whatever is best, after the premium and again after the claim,
// knowing the period and the phase. Best means the greatest E[D] - price P(ruin).
type anyPolicy struct{ counterless }

func (anyPolicy) rule(*model.Scenario) rule {
	free := func() *payout { return &payout{most: far, chosen: true} }
	return rule{{plainBand(everywhere, free(), closing{payout: free()})}}
}

func (anyPolicy) identity(*model.Scenario) any { return nil }

// payBest is pay for a chosen payout, with the mean in row 0 and ruin in row 1.
// What is best to keep out of a level is the best of all lower ones, so it is a
// running maximum.
func (p *pass) payBest(dst, src *sheet, po *payout, levels span) {
	periods, opening := p.step, po == p.reach.rule[0][0].opening
	if !opening {
		periods++
	}
	worth, price := math.Pow(p.discounts[0], float64(periods)), p.lagrangeMultiplier // of money now, and of ruin
	if math.IsInf(price, 1) {
		worth, price = 0, 1
	}
	all := span{0, levels.hi}
	mean, ruin := src.row(0, all), src.row(1, all)
	bestMean, bestRuin := dst.row(0, levels), dst.row(1, levels)
	// The best choice so far keeps this level, which has this mean and ruin.
	best, kept, keptMean, keptRuin := math.Inf(-1), 0.0, 0.0, 0.0
	if opening && p.origin > 0 {
		best, kept, keptRuin = worth*p.origin-price, -p.origin, 1
	}
	for level := range mean {
		if value := worth*(mean[level]-float64(level)) - price*ruin[level]; value > best {
			best, kept, keptMean, keptRuin = value, float64(level), mean[level], ruin[level]
		}
		if i := level - levels.lo; i >= 0 {
			bestMean[i], bestRuin[i] = keptMean+(float64(level)-kept), keptRuin
		}
	}
}

// policy is the outcome of the best policy at some price.
type policy struct{ mean, ruin float64 }

// DividendsBound returns, for each q in maxRuin, the most that the dividends'
// mean can be under any policy at all with a ruin probability of at most q. It
// is NaN where no policy is that safe. The scenario's strategy plays no part.
//
// For each price L, the greatest E[D] - L P(ruin), plus L q, is such a bound. It
// is convex in L, and cutting planes find its minimum. Under unit = "auto" it is
// right to 1e-3.
func (e *Engine) DividendsBound(ctx context.Context, s model.Scenario, maxRuin []float64) ([]float64, error) {
	s, err := withoutRule(s)
	switch {
	case err != nil:
		return nil, err
	case s.Horizon == 0:
		return make([]float64, len(maxRuin)), nil
	case s.AutoUnit:
		return refine.DividendsBound(ctx, onLattice{e}, &s, maxRuin)
	}
	return e.bound(ctx, s, maxRuin, 0, fullAccuracy/10)
}

// EstimateBound returns the cost of [Engine.DividendsBound] for so many values of q.
func (e *Engine) EstimateBound(s model.Scenario, levels int) (model.Cost, error) {
	const passes = 10 // for each q
	s, err := withoutRule(s)
	switch {
	case err != nil || s.Horizon == 0:
		return model.Cost{}, err
	case s.AutoUnit:
		return refine.EstimateBound(onLattice{e}, &s, levels)
	}
	return e.estimateBound(s, passes*levels)
}

// withoutRule returns the insurer of a scenario, with its defaults written out.
func withoutRule(s model.Scenario) (model.Scenario, error) {
	s.Strategy, s.Cap = model.None, 0
	if err := check(&s); err != nil {
		return s, err
	}
	if math.IsInf(s.Horizon, 1) {
		return s, errors.New("the bound needs a finite horizon")
	}
	return s.WithDefaults(), nil
}

func boundLayout() *layout {
	l := new(layout).addChain("", 1)
	l.ruinRow()
	return l
}

// estimateBound prices passes that make no Fourier transforms, whose noise would
// sway the choice of payout, and that look at each level twice in each phase.
func (e *Engine) estimateBound(s model.Scenario, passes int) (cost model.Cost, err error) {
	const choosing = 60 // the multiply-adds that take as long as choosing at one level
	err = abort.Catch(func() {
		p := e.begin().fresh()
		cost = p.cost(&s, boundLayout(), far)
		first, last := s.Surplus/s.Unit, float64(p.reach.all.hi)
		taps := float64(min(p.reach.claims.len(), p.reach.all.hi))
		convolving := (first*min(first, taps) + first*min(last, taps) + last*min(last, taps)) / 6 // the mean, as the levels grow
		if size := p.arrivals.kinds[0].size; p.recurs(size) || p.reach.all.hi > transformWeight && size.smooth(transformWeight) != nil {
			convolving = min(convolving, kernel.MultipoleCost*(first+last)/2)
		}
		perPeriod := 2*convolving*float64(len(p.arrivals.kinds)) + choosing*float64(p.arrivals.slots+1)*(first+last)/2
		cost.Operations = float64(passes+2) * s.Horizon * perPeriod
	})
	return cost, err
}

// bound takes a scenario on a lattice, whose premium and claims may both lack some steps.
func (e *Engine) bound(ctx context.Context, s model.Scenario, maxRuin []float64, origin, accuracy float64) ([]float64, error) {
	bounds := make([]float64, len(maxRuin))
	err := abort.Catch(func() {
		p := e.begin()
		p.outline([]*model.Scenario{&s}, anyPolicy{}, boundLayout())
		p.trace(ctx)
		p.fitClaims()
		p.prepare(&s)
		p.origin = origin
		h := hull{tolerance: accuracy, solve: func(price float64) (found policy) {
			p.lagrangeMultiplier = price
			p.run(ctx, func(_ entry, rows []float64) { found = policy{rows[0], min(rows[1], 1)} })
			return found
		}}
		h.add(math.Inf(1))
		h.add(0)
		for i, q := range maxRuin {
			bounds[i] = h.at(q) * s.Unit
		}
	})
	if err != nil {
		return nil, err
	}
	return bounds, nil
}

// hull is the concave frontier of all policies, as far as it has been found.
type hull struct {
	solve     func(price float64) policy
	tolerance float64
	known     []policy // the safest, the richest, and then others
}

func (h *hull) add(price float64) policy {
	h.known = append(h.known, h.solve(price))
	return h.known[len(h.known)-1]
}

// at returns the frontier's height at ruin probability q.
func (h *hull) at(q float64) float64 {
	safe, rich := h.known[0], h.known[1]
	switch {
	case q >= rich.ruin:
		return rich.mean
	case q < safe.ruin:
		return math.NaN()
	}
	narrow := func(found policy) {
		if found.ruin > q && found.ruin <= rich.ruin {
			rich = found
		} else if found.ruin <= q && found.ruin >= safe.ruin {
			safe = found
		}
	}
	for _, found := range h.known[2:] {
		narrow(found)
	}
	const tries = 200
	for range tries {
		price := max(rich.mean-safe.mean, 0) / (rich.ruin - safe.ruin)
		found := h.add(price)
		// A mix of safe and rich reaches lower, and nothing exceeds upper.
		lower, upper := safe.mean+price*(q-safe.ruin), found.mean+price*(q-found.ruin)
		if noise := 1e-14 * price * q; upper-lower <= h.tolerance*upper+noise {
			return max(upper, lower)
		}
		narrow(found)
	}
	abort.Withf("rounding kept it from settling")
	return 0
}
