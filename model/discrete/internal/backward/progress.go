package backward

import (
	"context"

	"github.com/finetti/finetti/internal/base/meter"
)

// progress tells a worker's gauge how far a pass has got. The periods near the horizon have the most levels, so
// each period is weighted by its rough cost.
type progress struct {
	pass        *Pass
	gauge       *meter.Gauge // nil if the pass is too short to report
	done, total float64
}

func (p *Pass) newProgress(ctx context.Context) progress {
	const leastCells = 1e6 // levels × periods; a smaller pass ends before its progress could be shown
	pr := progress{pass: p}
	if float64(p.reach.All.Len())*float64(p.outline.Periods) < leastCells {
		return pr
	}
	pr.gauge = meter.GaugeOf(ctx)
	for step := 0; pr.gauge != nil && step < p.outline.Periods; step++ {
		pr.total += pr.weight(step)
	}
	return pr
}

// weight returns the rough cost of a step. The cost of each level grows with the number of levels up to fewLevels,
// beyond which a faster method of convolution takes over.
func (pr *progress) weight(step int) float64 {
	levels := 1
	for _, band := range pr.pass.reach.At(step) {
		levels += band.Len()
	}
	return float64(levels) * float64(min(levels, fewLevels))
}

func (pr *progress) finish(step int) {
	if pr.gauge != nil {
		pr.done += pr.weight(step)
		pr.gauge.Set(pr.done / pr.total)
	}
}
