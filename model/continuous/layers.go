package continuous

import (
	"math"
	"slices"
)

// layer is a range of the surplus in which dividends have one rate. It reaches from its own level
// up to the next layer's level.
type layer struct {
	level float64
	rate  float64 // the rate of dividends, which the premium limits; +Inf at a barrier
}

func (l layer) isBarrier() bool { return math.IsInf(l.rate, 1) }

// dividend returns the rate at which the layer pays dividends in a state with the given premium.
func (l layer) dividend(premium float64) float64 { return min(l.rate, premium) }

// start is an initial surplus, and the layers that it can reach by the horizon.
type start struct {
	surplus float64 // after the lump sum
	lumpSum float64 // paid at time 0, from above a barrier
	layers  []layer // from level 0 up
}

// startFrom returns the start for an initial surplus. It pays out any excess over a barrier, and
// leaves out the layers that even the fastest path without claims cannot reach by the horizon.
func (p *insurer) startFrom(surplus float64) start {
	s := start{surplus: surplus, layers: p.layers[:1]}
	if top := p.layers[len(p.layers)-1]; top.isBarrier() && surplus > top.level {
		s.surplus = top.level
		s.lumpSum = surplus - top.level
	}
	premium := slices.Max(p.process.premiums())
	time := 0.0
	for i := 1; i < len(p.layers); i++ {
		below, level := p.layers[i-1], p.layers[i].level
		if level > s.surplus {
			time += (level - max(below.level, s.surplus)) / (premium - below.dividend(premium))
		}
		if time > 0 && time >= p.horizon {
			break
		}
		s.layers = p.layers[:i+1]
	}
	return s
}

// withThreshold splits the layer that holds a level in two at that level, which leaves the dividend
// rule unchanged. It does nothing if the level is infinite, below 0 or already a threshold.
func withThreshold(layers []layer, level float64) []layer {
	i := layerHolding(layers, level)
	if level <= layers[i].level || math.IsInf(level, 1) {
		return layers
	}
	return slices.Insert(slices.Clone(layers), i+1, layer{level, layers[i].rate})
}

// layerHolding returns the index of the layer that a level is in.
func layerHolding(layers []layer, level float64) int {
	i := 0
	for i+1 < len(layers) && layers[i+1].level <= level {
		i++
	}
	return i
}
