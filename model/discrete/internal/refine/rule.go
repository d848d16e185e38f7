package refine

import (
	"math"
	"slices"

	"github.com/finetti/finetti/model/dist"
	"github.com/finetti/finetti/model/internal/numeric"
	"github.com/finetti/finetti/model/internal/problem"
)

// This file puts the premiums, claims and dividend rule of a stencil in whole steps.

var everyPeriod = dist.Constant(1)

// roundFlows sets the premiums, claims and dividends.
func (st *stencil) roundFlows() error {
	s, mostPaid := &st.base, 0.0
	fixedPremium := st.fewClaims || !st.movesOrigin
	ceiling := math.Inf(1) // on a dividend
	if fixedPremium && st.Form == problem.Layers {
		ceiling = math.Round(slices.Min(st.Premiums) / st.step)
	}
	for _, t := range st.dividends {
		law := st.roundDividend(t, ceiling)
		_, most := law.OnLattice(1).Support()
		st.paid, mostPaid = append(st.paid, law), max(mostPaid, most)
	}
	s.Premiums = nil
	for _, premium := range st.Premiums {
		s.Premiums = append(s.Premiums, math.Round(premium/st.step))
	}
	if !fixedPremium { // there is then one premium, and one distribution of claims
		least, err := st.counted.least(st.step)
		if err != nil {
			return err
		}
		s.Premiums[0] = max(math.Ceil(numeric.Snap((st.Premiums[0]-least)/st.step)), 0)
		if st.Form == problem.Layers || st.ClaimFirst < 1 { // it must still cover the dividend
			s.Premiums[0] = max(s.Premiums[0], mostPaid)
		}
		st.origin = st.Premiums[0] - s.Premiums[0]*st.step
	}
	if st.counted != nil {
		s.Lines, s.ClaimWait = nil, everyPeriod
		s.ClaimSizes = [][]problem.Amount{{st.counted.round(st.origin, st.step)}}
		return nil
	}
	laws := map[dist.Law]problem.Amount{}
	for size, t := range st.claims {
		laws[size] = t.round(st.origin, st.step)
	}
	s.ClaimSizes = nil
	for _, row := range st.ClaimSizes {
		row = slices.Clone(row)
		for i, size := range row {
			row[i] = laws[size.Law]
		}
		s.ClaimSizes = append(s.ClaimSizes, row)
	}
	return nil
}

// least returns the amount under which a total has a negligible probability.
func (t *total) least(step float64) (float64, error) {
	if t.Spread == 0 {
		return 0, nil
	}
	f, err := t.fine(0, step)
	if err != nil {
		return 0, err
	}
	return f.least, nil
}

func (st *stencil) roundDividend(t *total, ceiling float64) problem.Amount {
	if !t.isOneAtom() {
		return t.round(0, st.step)
	}
	var values, probs []float64
	for i, amount := range t.Atoms {
		x := numeric.Snap(amount / st.step)
		nodes := splineAround(x)
		if st.holds(amount) || nodes[0].at < 0 || nodes[2].at > ceiling {
			nodes = nodesAround(x, unbounded, 2)
		}
		for _, n := range nodes {
			values, probs = append(values, n.at), append(probs, t.Lines[0].AtomProbs[i]*n.weight)
		}
	}
	return problem.Amount{Law: dist.Values(values, probs)}
}

// withRule returns the problem whose anchor and cap are at some levels.
func (st *stencil) withRule(anchor, top float64) problem.Problem {
	s := st.base
	s.Cap = top
	s.Thresholds, s.Dividends = nil, nil
	switch st.Form {
	case problem.Layers:
		s.Thresholds, s.Dividends = st.layers(anchor)
	case problem.Barrier, problem.Counter:
		s.Threshold = anchor
	}
	if st.Form == problem.Counter && st.paid != nil {
		s.Dividend = st.paid[0]
	}
	return s
}

// thresholdNodes returns the offsets at which a threshold stands, with their
// chances. One between lattice points is drawn afresh in each period.
func (st *stencil) thresholdNodes(b float64) []node {
	if st.holds(b - st.anchor) {
		return []node{{at: st.offset(b), weight: 1}}
	}
	return splineAround(st.offset(b))
}

// layers returns a layer for each run of levels that pay alike.
func (st *stencil) layers(anchor float64) (thresholds []float64, dividends []problem.Amount) {
	nodes := make([][]node, len(st.Thresholds))
	for i, b := range st.Thresholds {
		nodes[i] = st.thresholdNodes(b)
		if b == 0 {
			nodes[i] = []node{{at: -anchor, weight: 1}}
		}
		for _, n := range nodes[i] {
			if anchor+n.at > 0 {
				thresholds = append(thresholds, anchor+n.at)
			}
		}
	}
	slices.Sort(thresholds)
	thresholds = slices.Compact(thresholds)
	for _, level := range slices.Concat([]float64{0}, thresholds) {
		var parts []problem.Amount
		var weights []float64
		left := 1.0 // the chance that the level is at or above the thresholds so far
		for i, law := range st.paid {
			above := 0.0
			if i < len(nodes) {
				above = min(left, chanceAtOrUnder(nodes[i], level-anchor))
			}
			if above < left {
				parts, weights = append(parts, law), append(weights, left-above)
			}
			left = above
		}
		if len(parts) > 1 {
			parts[0] = mix(parts, weights)
		}
		dividends = append(dividends, parts[0])
	}
	return thresholds, dividends
}

func chanceAtOrUnder(nodes []node, offset float64) (chance float64) {
	if offset >= nodes[len(nodes)-1].at {
		return 1
	}
	for _, n := range nodes {
		if n.at <= offset {
			chance += n.weight
		}
	}
	return chance
}
