package backward

import (
	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/discrete/internal/measure"
	"github.com/finetti/finetti/model/discrete/internal/rule"
	"github.com/finetti/finetti/model/internal/kernel"
	"github.com/finetti/finetti/model/internal/problem"
)

const (
	matrixBytes  = 40                      // beside its data
	fourierBytes = 30 * lattice.ValueBytes // for each level, on one core
)

// Bytes returns the memory of a pass over a reach.
func (*Options) Bytes(o *rule.Outline, reach *rule.Reach, f *measure.Functionals) float64 {
	return bytes(o, reach, workspaceValues(o, reach, f, payoutLevels(o, reach)))
}

// bytes returns the memory of a pass whose workspace has so many values.
func bytes(o *rule.Outline, reach *rule.Reach, values float64) float64 {
	matrices := 2 * float64(len(o.Rule)) * float64(o.Arrivals.Slots)
	return values*lattice.ValueBytes + matrices*matrixBytes +
		float64(reach.All.Hi)*lattice.TableBytes + float64(max(reach.All.Hi-FewLevels, 0))*fourierBytes +
		float64(reach.Steps())*float64(reach.Bands())*lattice.SpanBytes
}

// Cost estimates that of [Pass.Solve] for one problem.
func (o *Options) Cost(p *problem.Problem, f *measure.Functionals) model.Cost {
	cost, _ := o.estimate(rule.Sketch(o.Tables, p), p, f)
	return cost
}

// estimate returns the cost of a pass over a problem's sketch, and about its reach.
func (o *Options) estimate(sketch *rule.Outline, p *problem.Problem, f *measure.Functionals) (model.Cost, *rule.Reach) {
	o.narrowPhases(sketch)
	reach := new(rule.Reach)
	reach.Reset(sketch)
	stepsToCome := reach.Project() - reach.Steps()

	levels := 0.0
	for _, own := range reach.ByCounter {
		levels += float64(own.Len())
	}
	reachesCeiling := sketch.Ceilings != nil && reach.All.Hi >= sketch.Ceilings[sketch.Periods]
	if reach.All.Hi > int(rule.HighestLevel(p)/2) || reachesCeiling { // they grow with time
		levels *= 0.6
	}
	perLevel := float64(8 * sketch.Arrivals.OpenSlots())
	for _, kind := range sketch.Arrivals.Kinds {
		perLevel += sketch.Arrivals.ShareWithClaims() * float64(o.convolutionCost(kind.Size, sketch.Arrivals, reach))
	}
	return model.Cost{
		Bytes:      o.Bytes(sketch, reach, f) + float64(stepsToCome)*float64(reach.Bands())*lattice.SpanBytes,
		Operations: float64(sketch.Periods) * float64(len(f.Rows)) * levels * perLevel,
	}, reach
}

// convolutionCost returns the multiply-adds for each level, by the way that a pass would take.
func (o *Options) convolutionCost(claim *lattice.Table, a *rule.Arrivals, reach *rule.Reach) int {
	levels := reach.All.Len()
	direct := min(levels/2, claim.Most-claim.Least+2*kernel.Block)
	if isQuickToTabulate := claim.Most < min(levels, 1<<16) && !claim.IsSum(); isQuickToTabulate {
		if atoms := o.atomsToShift(claim, reach); atoms != nil {
			return shiftCost * (1 + len(atoms))
		}
	}
	if o.usesRecurrence(claim, a, reach) {
		parts, atoms := claim.Recurrences()
		return min(direct, recurrenceCost*len(parts)+shiftCost*len(atoms))
	}
	return min(direct, fourierCost)
}
