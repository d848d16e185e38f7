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
	// levelsShare is the mean number of levels over the periods, as a share of the most, where the levels grow with
	// time. Growth in proportion to time from a surplus of 0 would give a half.
	levelsShare = 0.6
	// slotCost is the multiply-adds that take as long as a period's other events, for one level and one slot.
	slotCost = 8
	// quickTableLevels is the greatest claim whose atoms an estimate will count, as that needs the claim's table.
	quickTableLevels = 1 << 16

	matrixBytes  = 40                      // the header of a matrix, without its data
	fourierBytes = 30 * lattice.ValueBytes // the buffers of Fourier transforms, for each level and on one core
)

// Bytes returns the memory of a pass over a reach.
func (*Options) Bytes(o *rule.Outline, reach *rule.Reach, f *measure.Functionals) float64 {
	return bytes(o, reach, workspaceValues(o, reach, f, payoutLevels(o, reach)))
}

// bytes returns the memory of a pass, given the number of values in its workspace.
func bytes(o *rule.Outline, reach *rule.Reach, values float64) float64 {
	matrices := 2 * float64(len(o.Rule)) * float64(o.Arrivals.Slots)
	return values*lattice.ValueBytes + matrices*matrixBytes +
		float64(reach.All.Hi)*lattice.TableBytes + float64(max(reach.All.Hi-fewLevels, 0))*fourierBytes +
		float64(reach.Steps())*float64(reach.Bands())*lattice.SpanBytes
}

// Cost estimates the time and the memory that [Pass.Solve] needs for one problem.
func (o *Options) Cost(p *problem.Problem, f *measure.Functionals) model.Cost {
	cost, _ := o.estimate(rule.Sketch(o.Tables, p), p, f)
	return cost
}

// estimate returns the cost of a pass over a problem's sketch, and an approximation of its reach.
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
	if reach.All.Hi > int(rule.HighestLevel(p)/2) || reachesCeiling { // the levels grow with time
		levels *= levelsShare
	}
	perLevel := float64(slotCost * sketch.Arrivals.OpenSlots())
	for _, kind := range sketch.Arrivals.Kinds {
		perLevel += sketch.Arrivals.ShareWithClaims() * float64(o.convolutionCost(kind.Size, sketch.Arrivals, reach))
	}
	return model.Cost{
		Bytes:      o.Bytes(sketch, reach, f) + float64(stepsToCome)*float64(reach.Bands())*lattice.SpanBytes,
		Operations: float64(sketch.Periods) * float64(len(f.Rows)) * levels * perLevel,
	}, reach
}

// convolutionCost returns the multiply-adds for each level, by the method that a pass would choose.
func (o *Options) convolutionCost(claim *lattice.Table, a *rule.Arrivals, reach *rule.Reach) int {
	levels := reach.All.Len()
	direct := min(levels/2, claim.Most-claim.Least+2*kernel.Block)
	if isQuickToTabulate := claim.Most < min(levels, quickTableLevels) && !claim.IsSum(); isQuickToTabulate {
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
