package refine

import (
	"math"
	"slices"

	"github.com/finetti/finetti/model/internal/numeric"
	"github.com/finetti/finetti/model/internal/problem"
)

// stencil is a problem on one lattice: problems in whole steps, among which its
// values are interpolated.
//
// One level of the rule, the anchor, is always a lattice point. The start and the
// other levels keep their distances from it. So if the anchor is no multiple of
// the step, it is the distance to ruin that is interpolated.
type stencil struct {
	*plan
	step   float64
	anchor float64
	// origin has been taken off both the premium and the claims.
	origin float64
	// ripple is the greatest of the claims' (see [total.ripple]), in steps.
	ripple float64

	base   problem.Problem  // but for the start and the rule's levels
	paid   []problem.Amount // each of the problem's dividends
	points []point          // none if the lattice is too coarse to show the problem
}

// point is one problem of a stencil.
type point struct {
	problem *problem.Problem
	anchor  float64 // in steps
	weight  float64
	// roughness is its weight in the third differences along the anchor, the cap and the start.
	roughness [3]float64
}

// The number of nodes where each costs a pass, and where one pass gives them all.
const (
	costlyNodes = 4
	freeNodes   = 6
)

// smoothRipple is the ripple under which atoms of the claims cannot make a value rough.
const smoothRipple = 1e-7

func (p *plan) stencil(step float64, startNodes int) (*stencil, error) {
	st := &stencil{plan: p, step: step, anchor: p.chooseAnchor(), base: p.Problem}
	st.base.AutoUnit, st.base.Tolerance = false, 0
	st.base.Unit = 1
	if err := st.roundFlows(); err != nil {
		return nil, err
	}
	if p.Schedule != nil {
		st.base.Schedule = st.roundSchedule()
	}
	hasAtoms := false
	for _, t := range p.claims {
		ripple, err := t.ripple(step)
		if err != nil {
			return nil, err
		}
		st.ripple = max(st.ripple, ripple/step)
		hasAtoms = hasAtoms || slices.ContainsFunc(t.Atoms, func(x float64) bool { return !p.holds(x) })
	}
	around := nodesAround
	if hasAtoms && st.ripple > smoothRipple {
		around = probeAround
	}
	st.placePoints(around, startNodes)
	return st, nil
}

// chooseAnchor returns the level at which the surplus can gather, or which it
// meets first if no claim comes.
func (p *unrounded) chooseAnchor() float64 {
	if p.Form == problem.Barrier || p.Form == problem.Counter {
		return p.Threshold
	}
	next := slices.IndexFunc(p.Thresholds, func(b float64) bool { return b > p.Surplus })
	switch {
	case p.fewClaims && next >= 0 && p.Thresholds[next] <= p.Cap:
		return p.Thresholds[next]
	case p.HasCap():
		return p.Cap
	}
	return 0
}

// offset returns a level's distance above the anchor, in steps.
func (st *stencil) offset(level float64) float64 { return numeric.Snap((level - st.anchor) / st.step) }

// period returns the steps between the jumps that periods without a claim make,
// or that atoms of the claims do. It is 0 if there are none.
func (st *stencil) period() float64 {
	if st.holdsClaims() || st.fewClaims && (st.anchor > 0 || st.Form == problem.Counter || st.Schedule != nil) {
		return math.Round(st.divisor / st.step)
	}
	return 0
}

func (st *stencil) placePoints(around func(float64, interval, int) []node, startNodes int) {
	position, start, period := numeric.Snap(st.anchor/st.step), st.offset(st.Surplus), st.period()
	anchorRange := unbounded.from(0)
	// Where claims can take the start to exactly 0, it must stay where it is as the anchor moves.
	startIsFixed := st.holdsClaims() && isWhole(st.Surplus/st.divisor)
	starts := []node{{at: numeric.Snap(st.Surplus / st.step), weight: 1}}
	if st.holdsClaims() {
		anchorRange = anchorRange.between(period, position)
	}
	if startIsFixed {
		anchorRange.lo++
	} else {
		within := st.layerOfStart().between(period, start)
		if solvent := within.from(-math.Floor(position)); solvent.hi-solvent.lo+1 >= costlyNodes || st.anchor == 0 {
			within = solvent
		} else { // the anchor must rise for the start to stay solvent, so take few
			startNodes = min(startNodes, costlyNodes)
		}
		starts = around(start, within, startNodes)
		if len(starts) == 0 {
			return
		}
		anchorRange = anchorRange.from(-starts[0].at)
	}
	anchors := []node{{weight: 1}}
	if st.anchor > 0 {
		anchors = around(position, anchorRange, costlyNodes)
	}
	if len(anchors) == 1 && anchors[0].at < anchorRange.lo && !startIsFixed {
		anchors = probeAround(position, anchorRange, costlyNodes)
	}
	for _, anchor := range anchors {
		for _, top := range st.capNodes(anchor.at) {
			withRule := st.withRule(anchor.at, top.at)
			for _, from := range starts {
				s := new(withRule)
				s.Surplus = from.at
				if !startIsFixed {
					s.Surplus += anchor.at
				}
				st.points = append(st.points, point{s, anchor.at, anchor.weight * top.weight * from.weight, [3]float64{
					anchor.roughness * top.weight * from.weight,
					anchor.weight * top.roughness * from.weight,
					anchor.weight * top.weight * from.roughness,
				}})
			}
		}
	}
}

// layerOfStart returns the offsets that the rule treats as it does the start.
func (st *stencil) layerOfStart() interval {
	within := unbounded
	for _, b := range st.Thresholds {
		nodes := st.thresholdNodes(b)
		switch {
		case b == 0:
		case st.Surplus >= b:
			within = within.from(nodes[len(nodes)-1].at)
		default:
			within = within.upTo(nodes[0].at - 1)
		}
	}
	return within
}

// capNodes returns levels, and not offsets.
func (st *stencil) capNodes(anchor float64) []node {
	if !st.HasCap() {
		return []node{{at: st.Cap, weight: 1}}
	}
	within := unbounded.from(1)
	if st.Cap >= st.anchor {
		within = within.from(anchor)
	}
	return nodesAround(anchor+st.offset(st.Cap), within, costlyNodes)
}

// passes returns the number of passes that the engine needs.
func (st *stencil) passes() float64 {
	passes := 0.0
	for i, p := range st.points {
		if i == 0 || p.anchor != st.points[i-1].anchor || p.problem.Cap != st.points[i-1].problem.Cap {
			passes++
		}
	}
	return passes
}
