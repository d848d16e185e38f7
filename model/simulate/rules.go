package simulate

import (
	"math"

	"github.com/finetti/finetti/model"
)

// rule is a strategy in discrete time, as docs/models.md states it. Amounts are in
// lattice steps, and start is the surplus at the start of the period.
type rule interface {
	// reset begins a path.
	reset()
	// open returns the dividend to pay out of the period's premium.
	open(start float64) float64
	// close ends the period, once the premium is in: it takes the claim and any
	// dividend from the surplus, and returns that dividend.
	close(start, claim float64, hasClaim bool) float64
}

// noDividends only pays the claims. The other rules embed it, and override the steps in which they differ.
type noDividends struct{ p *periods }

func newNoDividends(p *periods) rule { return &noDividends{p} }

func (*noDividends) reset() {}

func (*noDividends) open(float64) float64 { return 0 }

func (r *noDividends) close(_, claim float64, _ bool) float64 {
	r.p.payClaim(claim)
	return 0
}

type barrierRule struct {
	noDividends
	barrier float64
}

func newBarrierRule(p *periods) rule { return &barrierRule{noDividends{p}, p.steps(p.Threshold)} }

func (r *barrierRule) close(_, claim float64, _ bool) float64 {
	r.p.payClaim(claim)
	return r.p.payAbove(r.barrier, math.Inf(1))
}

type scheduleRule struct {
	noDividends
	// bands holds the rows of a table of barriers, by period and phase, each counted from 0. It is nil for a plain
	// list of barriers.
	bands  [][][]model.BarrierRow
	period int
}

func newScheduleRule(p *periods) rule {
	r := &scheduleRule{noDividends: noDividends{p}}
	for _, row := range p.BarrierTable.Rows() {
		r.bands = carryOn(r.bands, row.Period)
		phases := &r.bands[row.Period-1]
		*phases = carryOn(*phases, row.Phase)
		(*phases)[row.Phase-1] = append((*phases)[row.Phase-1], row)
	}
	return r
}

// carryOn lengthens a list to n items. It fills any gap by repeating the last item, and leaves a new n-th item
// empty.
func carryOn[T any](items []T, n int) []T {
	for len(items) < n-1 {
		items = append(items, items[len(items)-1])
	}
	return append(items, make([]T, n-len(items))...)
}

// orLast returns the item at an index, or the last item if the list is too short.
func orLast[T any](items []T, place int) T { return items[min(place, len(items)-1)] }

func (r *scheduleRule) reset() { r.period = 0 }

func (r *scheduleRule) close(_, claim float64, _ bool) float64 {
	r.p.payClaim(claim)
	r.period++
	return r.p.payAbove(r.p.steps(r.barrier()), math.Inf(1))
}

func (r *scheduleRule) barrier() float64 {
	p := r.p
	if r.bands == nil {
		return orLast(p.Barriers, r.period-1)
	}
	barrier := math.Inf(1)
	for _, row := range orLast(orLast(r.bands, r.period-1), p.currentPhase()) {
		if p.surplus >= p.steps(row.SurplusFrom) {
			barrier = row.Barrier
		}
	}
	return barrier
}

type thresholdRule struct {
	noDividends
	threshold float64
	dividend  func() float64
}

func newThresholdRule(p *periods) rule {
	return &thresholdRule{noDividends{p}, p.steps(p.Threshold), p.amountSampler(p.Dividend)}
}

func (r *thresholdRule) open(start float64) float64 {
	if start < r.threshold {
		return 0
	}
	return r.dividend()
}

type layersRule struct {
	noDividends
	thresholds []float64
	dividends  []func() float64
}

func newLayersRule(p *periods) rule {
	r := &layersRule{noDividends: noDividends{p}}
	for _, threshold := range p.Thresholds {
		r.thresholds = append(r.thresholds, p.steps(threshold))
	}
	for _, dividend := range p.Dividends {
		r.dividends = append(r.dividends, p.amountSampler(dividend))
	}
	return r
}

func (r *layersRule) open(start float64) float64 { return r.dividends[layerOf(start, r.thresholds)]() }

// layerOf returns how many of the rising thresholds a surplus has reached.
func layerOf(surplus float64, thresholds []float64) (layer int) {
	for layer < len(thresholds) && surplus >= thresholds[layer] {
		layer++
	}
	return layer
}

type counterRule struct {
	noDividends
	threshold float64
	dividend  func() float64 // the most that is paid; nil for the whole excess
	counter   int
}

func newCounterRule(p *periods) rule {
	r := &counterRule{noDividends: noDividends{p}, threshold: p.steps(p.Threshold)}
	if !p.Dividend.IsZero() {
		r.dividend = p.amountSampler(p.Dividend)
	}
	return r
}

func (r *counterRule) reset() { r.counter = r.p.Counter }

func (r *counterRule) close(start, claim float64, hasClaim bool) (paid float64) {
	p := r.p
	wasAbove := start >= r.threshold
	due := wasAbove && r.counter == p.H
	limit := math.Inf(1)
	if due && r.dividend != nil {
		limit = r.dividend()
	}
	paidFirst := due && hasClaim && p.rng.Float64() >= p.ClaimFirst
	if paidFirst {
		paid = p.payAbove(r.threshold, limit)
	}
	p.payClaim(claim)
	if due && !paidFirst {
		paid = p.payAbove(r.threshold, limit)
	}
	r.move(wasAbove, p.surplus >= r.threshold, paidFirst)
	return paid
}

// move gives the counter its next value.
func (r *counterRule) move(wasAbove, isAbove, paidFirst bool) {
	if r.p.Moves.AboveAbove != nil {
		r.counter = r.nextByMoves(wasAbove, isAbove, paidFirst)
	} else {
		r.counter = r.nextByModes(wasAbove, isAbove, paidFirst)
	}
}

// nextByMoves returns the counter's next value under the key moves.
func (r *counterRule) nextByMoves(wasAbove, isAbove, paidFirst bool) int {
	moves := &r.p.Moves
	switch {
	case wasAbove && isAbove:
		return moves.AboveAbove[r.counter-1]
	case paidFirst && moves.PaidThenBelow > 0:
		return moves.PaidThenBelow
	case wasAbove:
		return moves.AboveBelow[r.counter-1]
	case isAbove:
		return moves.BelowAbove[r.counter-1]
	}
	return moves.BelowBelow[r.counter-1]
}

// nextByModes returns the counter's next value under the keys above and below.
func (r *counterRule) nextByModes(wasAbove, isAbove, paidFirst bool) int {
	p := r.p
	switch {
	case wasAbove && r.counter == p.H && (isAbove || paidFirst) && p.Above == model.Cyclic:
		return 1
	case !isAbove && p.Below == model.Reset:
		return 1
	case wasAbove && isAbove:
		return min(r.counter+1, p.H)
	case !wasAbove && !isAbove && p.Below == model.Countdown:
		return max(r.counter-1, 1)
	}
	return r.counter
}

// fundRule is the threshold strategy with an outside account.
type fundRule struct {
	rule                                          // the threshold strategy
	p                                             *periods
	minSurplus, investAbove, deposit, creditLimit float64
	account                                       float64 // need not be whole
}

func newFundRule(p *periods) rule {
	return &fundRule{
		rule: newThresholdRule(p), p: p,
		minSurplus: p.steps(p.MinSurplus), investAbove: p.steps(p.InvestAbove), deposit: p.steps(p.Deposit), creditLimit: p.steps(p.CreditLimit),
	}
}

func (r *fundRule) reset() { r.account = r.p.steps(r.p.Fund) }

func (r *fundRule) close(start, claim float64, hasClaim bool) float64 {
	const roundingNoise = 1e-9
	p := r.p
	if start >= r.investAbove {
		p.surplus -= r.deposit
		r.account += r.deposit
	}
	if r.account >= 0 {
		r.account *= 1 + p.InvestRate
	} else {
		r.account *= 1 + p.BorrowRate
	}
	balance := math.Floor(r.account + roundingNoise)
	p.before = p.surplus
	if balance < -r.creditLimit { // the loan is called
		p.surplus -= -r.creditLimit - balance
		balance = -r.creditLimit
		r.account = balance
	}
	if !hasClaim {
		return 0
	}
	if p.surplus >= 0 { // otherwise the call has caused the ruin
		p.before = p.surplus
	}
	p.surplus -= claim
	drawn := min(max(r.minSurplus-p.surplus, 0), balance+r.creditLimit)
	p.surplus += drawn
	r.account = balance - drawn
	return 0
}
