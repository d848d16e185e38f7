package discrete

import (
	"context"
	"errors"
	"math"

	"github.com/finetti/finetti/internal/abort"
	"github.com/finetti/finetti/model"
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
	periods := p.step
	if po != p.reach.rule[0][0].opening {
		periods++
	}
	worth, price := math.Pow(p.discounts[0], float64(periods)), p.price // of money now, and of ruin
	if math.IsInf(price, 1) {
		worth, price = 0, 1
	}
	all := span{0, levels.hi}
	mean, ruin := src.row(0, all), src.row(1, all)
	bestMean, bestRuin := dst.row(0, levels), dst.row(1, levels)
	kept, best := 0, math.Inf(-1)
	for level := range mean {
		if value := worth*(mean[level]-float64(level)) - price*ruin[level]; value > best {
			kept, best = level, value
		}
		if i := level - levels.lo; i >= 0 {
			bestMean[i], bestRuin[i] = mean[kept]+float64(level-kept), ruin[kept]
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
// is convex in L, and cutting planes find its minimum.
func (e *Engine) DividendsBound(ctx context.Context, s model.Scenario, maxRuin []float64) ([]float64, error) {
	s.Strategy, s.Cap = model.None, 0
	if err := check(&s); err != nil {
		return nil, err
	}
	if math.IsInf(s.Horizon, 1) {
		return nil, errors.New("the bound needs a finite horizon")
	}
	bounds := make([]float64, len(maxRuin))
	if s = s.WithDefaults(); s.Horizon == 0 {
		return bounds, nil
	}
	err := abort.Catch(func() {
		p, l := e.begin(), new(layout).addChain("", 1)
		l.ruinRow()
		p.outline([]*model.Scenario{&s}, anyPolicy{}, l)
		p.trace(ctx)
		p.prepare(&s)
		h := hull{solve: func(price float64) (found policy) {
			p.price = price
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
	solve func(price float64) policy
	known []policy // the safest, the richest, and then others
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
	const tries, tolerance = 200, 1e-10
	for range tries {
		price := max(rich.mean-safe.mean, 0) / (rich.ruin - safe.ruin)
		found := h.add(price)
		// A mix of safe and rich reaches lower, and nothing exceeds upper.
		lower, upper := safe.mean+price*(q-safe.ruin), found.mean+price*(q-found.ruin)
		if noise := 1e-14 * price * q; upper-lower <= tolerance*upper+noise {
			return max(upper, lower)
		}
		narrow(found)
	}
	abort.Withf("rounding kept it from settling")
	return 0
}
