package continuous

import (
	"math"
	"slices"

	"github.com/finetti/finetti/internal/input"
	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/dist"
)

// layer is the levels from its own up to the next layer's.
type layer struct {
	level float64
	rate  float64 // of dividends, as far as the premium goes; +Inf at a barrier
}

// dividend returns the rate paid out of a premium.
func (l layer) dividend(premium float64) float64 { return min(l.rate, premium) }

// plan is what a scenario's strategy comes to, from its surplus.
type plan struct {
	layers  []layer // from 0, without those out of reach
	surplus float64
	lump    float64   // paid at once, from above a barrier
	arrival []float64 // the soonest time at which each layer is reached
}

func newPlan(s *model.Scenario) plan {
	rate := func(law dist.Law) float64 {
		x, _ := input.Number(law.Spec()) // the scenario is valid
		return x
	}
	all, barrier := []layer{{}}, s.Cap
	switch s.Strategy {
	case model.Barrier:
		barrier = min(barrier, s.Threshold)
	case model.Threshold:
		all = append(all, layer{s.Threshold, rate(s.Dividend)})
	case model.Layers:
		all[0].rate = rate(s.Dividends[0])
		for i, level := range s.Thresholds {
			all = append(all, layer{level, rate(s.Dividends[i+1])})
		}
	default:
	}
	all = slices.DeleteFunc(all, func(l layer) bool { return l.level >= barrier })
	if !math.IsInf(barrier, 1) {
		all = append(all, layer{barrier, math.Inf(1)})
	}
	if len(all) > 1 && all[1].level == 0 {
		all = all[1:]
	}

	p := plan{surplus: min(s.Surplus, barrier), lump: max(s.Surplus-barrier, 0), layers: all[:1], arrival: []float64{0}}
	fastest, time := slices.Max(append([]float64{s.Premium}, s.Premiums...)), 0.0
	for i, l := range all[1:] {
		if l.level > p.surplus {
			time += (l.level - max(all[i].level, p.surplus)) / (fastest - all[i].dividend(fastest))
		}
		if time > 0 && time >= s.Horizon {
			break
		}
		p.layers, p.arrival = all[:i+2], append(p.arrival, time)
	}
	return p
}

// divide makes sure that a layer starts at a level, if that is above 0.
func divide(layers []layer, level float64) []layer {
	i := holding(layers, level)
	if level <= layers[i].level || math.IsInf(level, 1) {
		return layers
	}
	return slices.Insert(slices.Clone(layers), i+1, layer{level, layers[i].rate})
}

// holding returns the layer that a level is in.
func holding(layers []layer, level float64) (i int) {
	for i+1 < len(layers) && layers[i+1].level <= level {
		i++
	}
	return i
}
