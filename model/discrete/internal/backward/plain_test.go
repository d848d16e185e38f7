package backward_test

import (
	"math"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/dist"
)

// insurer is a model that the tests solve by a plain recursion, written from the rules in
// docs/models.md. The recursion shares no code with the pass.
type insurer struct {
	premium  int
	discount float64
	waits    []float64 // P(W = k + 1)
	sizes    []float64 // P(Y = k)
	sizeLaw  dist.Law  // if it is set, the pass is given this law in place of the table of sizes

	// The strategy is none, a barrier, a threshold or a cyclic counter that resets.
	strategy               model.Strategy
	threshold, dividend, h int
	claimFirst             float64

	known map[state]values
}

// state is the start of a period. The counter starts from 1, and a dividend is due when it is h.
type state struct{ periodsLeft, level, waited, counter int }

// values are the functionals of a state. S is the discounted sum of the dividends, and T the time of ruin.
type values struct {
	ruin, mean, square float64 // P(ruin), E[S] and E[S²]
	deficit, time      float64 // E[deficit; ruin] and E[T; ruin]
}

func (v *values) add(prob float64, w values) {
	v.ruin += prob * w.ruin
	v.mean += prob * w.mean
	v.square += prob * w.square
	v.deficit += prob * w.deficit
	v.time += prob * w.time
}

// paying returns the values just before a payment, given the values v just after it.
func (v values) paying(amount int) values {
	z := float64(amount)
	v.mean, v.square = v.mean+z, v.square+2*z*v.mean+z*z
	return v
}

// from returns the values of a surplus over a horizon.
func (in *insurer) from(surplus, horizon int) values {
	if in.known == nil {
		in.known = map[state]values{}
	}
	return in.at(state{horizon, surplus, 0, 1})
}

func (in *insurer) at(s state) (v values) {
	if known, ok := in.known[s]; ok || s.periodsLeft == 0 {
		return known
	}
	opening := 0
	if in.strategy == model.Threshold && s.level >= in.threshold {
		opening = in.dividend
	}
	level := s.level + in.premium - opening

	stillWaiting := 0.0
	for _, prob := range in.waits[s.waited:] {
		stillWaiting += prob
	}
	hazard := in.waits[s.waited] / stillWaiting
	if s.waited+1 < len(in.waits) {
		v.add(1-hazard, in.end(s, level, s.waited+1))
	}
	if in.isDue(s) {
		excess := level - in.threshold
		v.add(hazard*in.claimFirst, in.claim(s, level))
		v.add(hazard*(1-in.claimFirst), in.claim(s, in.threshold).paying(excess))
	} else {
		v.add(hazard, in.claim(s, level))
	}

	// So far the values are as at the end of the period.
	v.mean *= in.discount
	v.square *= in.discount * in.discount
	v.time += v.ruin
	v = v.paying(opening)
	in.known[s] = v
	return v
}

func (in *insurer) isDue(s state) bool {
	return in.strategy == model.Counter && s.level >= in.threshold && s.counter == in.h
}

// claim returns the values of a level that is about to meet a claim, in the period that started in s.
func (in *insurer) claim(s state, level int) (v values) {
	for size, prob := range in.sizes {
		switch {
		case prob == 0:
		case size > level:
			v.add(prob, values{ruin: 1, deficit: float64(size - level)})
		default:
			v.add(prob, in.end(s, level-size, 0))
		}
	}
	return v
}

// end returns the values of a level just before the closing dividend of the period that started in s.
func (in *insurer) end(s state, level, waited int) values {
	paid, counter := 0, 1
	switch {
	case in.strategy == model.Barrier || in.isDue(s):
		paid = max(level-in.threshold, 0)
	case in.strategy == model.Counter && s.level >= in.threshold && level >= in.threshold:
		counter = s.counter + 1
	}
	return in.at(state{s.periodsLeft - 1, level - paid, waited, counter}).paying(paid)
}

// bestObjective returns the greatest E[S] - multiplier P(ruin) of any policy. The policy may pay
// after the premium and again after the claim, and the insurer has a claim in every period.
func (in *insurer) bestObjective(surplus, horizon int, multiplier float64) float64 {
	// payBest returns the objective just before the best payment, given the objective just after it.
	payBest := func(after []float64, time int) []float64 {
		before, worth := make([]float64, len(after)), math.Pow(in.discount, float64(time))
		for level := range before {
			before[level] = after[level]
			if level > 0 {
				before[level] = max(before[level], before[level-1]+worth)
			}
		}
		return before
	}
	objective := make([]float64, surplus+horizon*in.premium+1)
	for period := horizon; period > 0; period-- {
		afterClaim, beforeClaim := payBest(objective, period), make([]float64, len(objective))
		for level := range beforeClaim {
			for size, prob := range in.sizes {
				if size > level {
					beforeClaim[level] -= prob * multiplier
				} else {
					beforeClaim[level] += prob * afterClaim[level-size]
				}
			}
		}
		objective = payBest(beforeClaim, period-1)[in.premium:]
	}
	return objective[surplus]
}

// scenario describes the same insurer to the pass.
func (in *insurer) scenario(surplus, horizon int) model.Scenario {
	s := model.Scenario{
		Surplus: float64(surplus), Horizon: float64(horizon), Premium: float64(in.premium), Discount: in.discount,
		ClaimWait: lawOf(in.waits, 1), ClaimSize: in.sizeLaw,
		Strategy: in.strategy, Threshold: float64(in.threshold),
	}
	if s.ClaimSize.IsZero() {
		s.ClaimSize = lawOf(in.sizes, 0)
	}
	switch in.strategy {
	case model.Threshold:
		s.Dividend = dist.Constant(float64(in.dividend))
	case model.Counter:
		s.H, s.Above, s.Below, s.ClaimFirst = in.h, model.Cyclic, model.Reset, in.claimFirst
	default:
	}
	return s
}

// lawOf returns the law that takes the value first + k with the probability probs[k].
func lawOf(probs []float64, first int) dist.Law {
	var amounts, weights []float64
	for k, prob := range probs {
		if prob > 0 {
			amounts, weights = append(amounts, float64(first+k)), append(weights, prob)
		}
	}
	return dist.Values(amounts, weights)
}
