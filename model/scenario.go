package model

import (
	"math"
	"sync"

	"github.com/finetti/finetti/model/dist"
)

// Scenario is an insurer and its dividend rule. Each field is the study key of
// the same name, and the zero value of an optional field is that key's default.
// Money is in the user's currency. A strategy ignores the fields it does not use.
type Scenario struct {
	// Name labels the scenario in results and has no effect on them.
	Name string

	Time            Time
	Unit            float64   // money in one lattice step, above 0; for the default, see [NeedsAutoUnit]
	AutoUnit        bool      // unit = "auto", in place of Unit: it solves the model without a lattice
	Tolerance       float64   // the relative error that AutoUnit allows; default 1e-4
	Surplus         float64   // u, the capital at the start, 0 or more
	Premium         float64   // c, for each period, 0 or more
	Premiums        []float64 // in place of Premium: one for each phase of Arrivals, or the total for 1, 2, ... contracts
	Horizon         float64   // m, or +Inf; in discrete time a whole number of periods
	Discount        float64   // v, the discount factor on dividends, above 0 and at most 1; default 1
	ForceOfInterest float64   // δ, 0 or more, in place of Discount

	ClaimSize dist.Law
	// ClaimSizes, in place of ClaimSize, has a row for each phase of Arrivals that a claim can leave. A row holds
	// a single distribution, or a distribution for each phase that the claim can enter.
	ClaimSizes [][]dist.Law
	ClaimWait  dist.Law // periods from one claim to the next
	FirstWait  FirstWait
	ClaimCount dist.Law  // claims in each period, in place of ClaimWait
	Arrivals   Arrivals  // in place of ClaimWait
	Portfolio  Portfolio // in place of ClaimWait; Premium is then for each contract
	Lines      []Line    // in place of ClaimCount and ClaimSize

	// These fields describe the reinsurance of each claim: see [dist.Treaty].
	Retention          *float64 // 0 or more; nil for no excess of loss
	Cover              *float64 // the width of the layer above Retention; nil for no limit
	QuotaShare         float64  // from 0 to 1
	ReinsuranceLoading float64  // the loading on the mean ceded; a treaty needs a loading above 0, or else NoLoading
	NoLoading          bool     // reinsurance_loading = 0: the treaty costs only the mean that it cedes

	// These fields describe a business plan: see docs/plan.md. Amounts are in the money of period 1.
	Floor           float64   // ruin is a surplus under it
	Expenses        float64   // for each period
	Interest        Return    // on the surplus and on OtherAssets, in each period
	OtherAssets     float64   // invested beside the surplus, as the reserves are
	Growth          float64   // of the whole business in each period, above -1
	ClaimsInflation float64   // of the claims and the treaty's cost in each period, on top of Growth
	PremiumIndex    []float64 // multiplies the premium of each period; the last item holds for all later periods
	Tax             float64   // the share of a year's profit that is paid in tax
	DividendEvery   int       // the periods in a year of account; default 1

	Strategy      Strategy
	PayoutRatio   float64    // for Payout, the share of a year's profit after tax, from 0 to 1
	Threshold     float64    // b, 0 or more
	Dividend      dist.Law   // X; under Counter the zero Law pays the whole excess
	H             int        // the counter's highest value, 1 or more; default 1
	Above         Above      // default Cyclic
	Below         Below      // default Reset
	ClaimFirst    float64    // the chance that a claim precedes a dividend due with it; default 1 with ClaimCount or Lines
	DividendFirst bool       // claim_first = 0, even with ClaimCount or Lines
	Counter       int        // the counter's first value, from 1 to H; default 1
	Moves         Moves      // in place of Above and Below
	Thresholds    []float64  // for Layers, rising
	Dividends     []dist.Law // for Layers, one more than Thresholds
	Cap           float64    // all surplus above Cap is paid at the end of each period; 0 or +Inf for no cap

	// Barriers gives the Schedule strategy a barrier for each period. The last barrier holds for all later
	// periods. A barrier of +Inf pays nothing.
	Barriers     []float64
	BarrierTable BarrierTable // in place of Barriers

	// For the Fund strategy: 0 <= MinSurplus <= InvestAbove <= Threshold.
	MinSurplus, InvestAbove float64
	Deposit                 float64 // Deposit and the dividend together are at most the premium
	Fund                    float64 // the account at the start, -CreditLimit or more
	CreditLimit             float64
	InvestRate, BorrowRate  float64 // for each period, from 0 to 1
}

// Time is the kind of clock that a model runs on.
type Time string

// The kinds of time.
const (
	// Discrete time counts periods, and money on a lattice. It is the default.
	Discrete Time = "discrete"
	// Continuous time has no lattice. Premiums, dividends and Arrivals are rates.
	Continuous Time = "continuous"
)

// FirstWait is the distribution of the wait for the first claim. The zero value gives the ordinary renewal
// process, whose first wait has the same distribution as the other waits.
type FirstWait struct {
	// Stationary starts at a random moment of a process that has long been running.
	Stationary bool
	// Law gives the first wait a distribution of its own, in place of Stationary.
	Law dist.Law
}

// Above says what the counter does after a dividend.
type Above string

// The counter's modes at or above the threshold.
const (
	Cyclic      Above = "cyclic"      // it starts again from 1
	Consecutive Above = "consecutive" // it stays at H
)

// Below says what the counter does under the threshold.
type Below string

// The counter's modes under the threshold.
const (
	Reset     Below = "reset"     // it returns to 1
	Countdown Below = "countdown" // it falls by one for each whole period there
	Freeze    Below = "freeze"    // it keeps its value
)

// WithDefaults returns the scenario with its defaults written out. The discount is stated as Discount in discrete
// time and as ForceOfInterest in continuous time, and the other field is 0.
func (s Scenario) WithDefaults() Scenario {
	v := scratch.Get().(*validation)
	defer scratch.Put(v)
	v.Scenario = s
	v.fillDefaults()
	return v.Scenario
}

// scratch holds reusable copies of a scenario. The keys' functions take a pointer, so without these copies every
// scenario of a sweep would be allocated on the heap.
var scratch = sync.Pool{New: func() any { return new(validation) }}

func (s *Scenario) fillDefaults() {
	for _, k := range defaulted {
		if !k.given(s) && !k.displaced(s) {
			k.fill(s)
		}
	}
	if s.Time == Continuous && s.Discount != 0 {
		s.Discount, s.ForceOfInterest = 0, 0-math.Log(s.Discount)
	} else if s.Time != Continuous && s.ForceOfInterest != 0 {
		s.Discount, s.ForceOfInterest = math.Exp(-s.ForceOfInterest), 0
	}
}
