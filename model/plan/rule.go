package plan

import (
	"math"
	"slices"
	"sort"

	"github.com/finetti/finetti/internal/base/schedule"
	"github.com/finetti/finetti/model/internal/problem"
)

// size returns G, the size of the business in period t beside its size in period 1.
func (r *run) size(t int) float64 { return math.Pow(1+r.Growth, float64(t-1)) }

// dividendFromPremium returns what the layers pay out of a period's premium, if the period before ended at x.
func (r *run) dividendFromPremium(x float64) float64 {
	return r.dividends[sort.SearchFloat64s(r.Thresholds, (x+r.tie)/(1+r.Growth))]
}

// payFromPremium adds the dividend that the layers pay at the start of period t to the state's moments. The dividend
// leaves the surplus in [run.beforeClaims], because it comes out of the premium and so costs no interest.
func (r *run) payFromPremium(s *state, t int) {
	if r.Form != problem.Layers {
		return
	}
	worth := r.size(t) * math.Pow(r.Discount, float64(t-1))
	m := make(moments, len(s.weights))
	for i := range s.size() {
		s.atNode(i, m).pay(worth * r.dividendFromPremium(s.node(i)))
		for k := range m {
			s.weights[k][i] = m[k]
		}
	}
	for _, p := range s.points {
		p.pay(worth * r.dividendFromPremium(p.surplus))
	}
}

// bands returns the rule's barriers at the end of period t, each with the surplus from which it holds.
func (r *run) bands(t int) []schedule.Row {
	switch r.Form {
	case problem.Barrier, problem.Payout:
		return []schedule.Row{{Barrier: r.Threshold}}
	case problem.Schedule: // its amounts are in the money of their own period
		bands := slices.Clone(r.Schedule.At(t, 1))
		for i := range bands {
			bands[i].From /= r.size(t)
			bands[i].Barrier /= r.size(t)
		}
		return bands
	default:
		return nil
	}
}

// line is a linear function of the surplus from which a move starts.
type line struct{ atZero, slope float64 }

func (l line) at(x float64) float64 { return l.atZero + l.slope*x }

// unmoved is the line of a move that starts from the surplus at the end of the year.
var unmoved = line{slope: 1}

// yearEnd returns the move that closes the year of account which ends with period t. The lines give the surplus at the
// year's end and at its start. The move takes the tax, tests for ruin and pays down towards the barriers.
func (r *run) yearEnd(t int, bands []schedule.Row, end, start line) move {
	worth := r.size(t) * math.Pow(r.Discount, float64(t))
	at := func(x float64) outcome {
		y, opening := end.at(x), start.at(x)
		taxed := min(y, opening+(1-r.Tax)*(y-opening))
		if taxed+r.tie < r.Floor {
			return outcome{isRuined: true}
		}
		kept := math.Inf(1)
		if i := sort.Search(len(bands), func(i int) bool { return bands[i].From > taxed+r.tie }); i > 0 {
			kept = bands[i-1].Barrier
		}
		if r.Form == problem.Payout {
			kept = max(kept, opening+(1-r.PayoutRatio)*(taxed-opening))
		}
		kept = min(max(kept, taxed-r.mostPaid), taxed, r.Cap)
		return outcome{surplus: kept, dividend: worth * (taxed - kept)}
	}

	// The move has a kink where the profit is 0, and where the opening surplus and the share of the profit that is left
	// after the tax, or after the tax and the payout, reach a level.
	levels, shares := []float64{r.Floor, r.Cap, r.Cap + r.mostPaid}, []float64{1}
	for _, band := range bands {
		levels = append(levels, band.From, band.Barrier, band.Barrier+r.mostPaid)
	}
	profit := line{end.atZero - start.atZero, end.slope - start.slope}
	var kinks []float64
	if r.dependsOnOpening() {
		shares = slices.Compact([]float64{1, 1 - r.Tax, (1 - r.Tax) * (1 - r.PayoutRatio)})
		kinks = append(kinks, -profit.atZero/profit.slope)
	}
	for _, share := range shares {
		for _, level := range levels {
			kinks = append(kinks, (level-start.atZero-share*profit.atZero)/(start.slope+share*profit.slope))
		}
	}
	kinks = slices.DeleteFunc(kinks, math.IsNaN)
	slices.Sort(kinks)
	return move{kinks, at, r.tie}
}

// levels returns the amounts at which the rule makes the distribution of the surplus, or a measure, change its form.
func (r *run) levels() []float64 {
	levels := []float64{r.Cap}
	for _, threshold := range r.Thresholds {
		levels = append(levels, threshold*(1+r.Growth))
	}
	if r.dependsOnOpening() { // the tax and the payout start to bite at the opening surplus, which can meet a level
		growth := math.Pow(1+r.Growth, float64(r.DividendEvery))
		levels = append(levels, max(r.Floor*growth, r.Floor), max(r.Threshold*growth, r.Floor))
	}
	switch r.Form {
	case problem.Barrier, problem.Payout:
		levels = append(levels, r.Threshold)
	case problem.Counter:
		levels = append(levels, r.Threshold, r.Threshold*(1+r.Growth))
	case problem.Schedule: // its barriers move, so the mesh only has to hold the lowest and the highest
		lowest, highest := r.Floor, r.Floor
		for t := 1; t <= int(r.Horizon); t++ {
			for _, band := range r.bands(t) {
				if !math.IsInf(band.Barrier, 1) {
					lowest, highest = min(lowest, band.Barrier), max(highest, band.Barrier)
				}
			}
		}
		levels = append(levels, lowest, highest)
	default:
	}
	return levels
}
