package model

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/finetti/finetti/internal/base/input"
	"github.com/finetti/finetti/internal/base/memo"
	"github.com/finetti/finetti/internal/base/notation"
	"github.com/finetti/finetti/model/dist"
)

// A treaty costs (1 + reinsurance_loading) times the mean that is ceded in a period: the
// expected value principle. That comes off the premium, and leaves the net premium.

// layerKey is an amount of which 0 is a value like any other, and whose default is inf.
func layerKey(name string, field func(*Scenario) **float64) Key {
	amounts := input.Levels
	return Key{
		Name: name, Type: Float, Needs: amounts.String(), Default: math.Inf(1), Money: true,
		get: func(s *Scenario) any { return orInf(*field(s)) },
		set: func(s *Scenario, v any) error {
			x, err := amounts.Read(v)
			if err == nil {
				*field(s) = &x
			}
			return err
		},
		check: func(s *Scenario) error {
			if x := orInf(*field(s)); !amounts.Holds(x) {
				return input.Needs(amounts.String(), x)
			}
			return nil
		},
	}
}

// loadingKey has no default, since a search would cede everything if reinsurance cost only its mean.
func loadingKey(name string) Key {
	k := zeroableKey(name, func(s *Scenario) *float64 { return &s.ReinsuranceLoading }, func(s *Scenario) *bool { return &s.NoLoading }, input.NonNegative)
	k.DefaultRule = "required with a treaty"
	return k
}

func orInf(amount *float64) float64 {
	if amount == nil {
		return math.Inf(1)
	}
	return *amount
}

// Treaty returns the scenario's reinsurance. It is the zero Treaty if nothing is ceded.
func (s *Scenario) Treaty() dist.Treaty {
	t := dist.Treaty{QuotaShare: s.QuotaShare}
	if retention, cover := orInf(s.Retention), orInf(s.Cover); cover != 0 && !math.IsInf(retention, 1) {
		t.Retention, t.Cover = retention, cover
	}
	return t
}

// NetPremiums returns the premium less the cost of the treaty: one amount, or one for each
// of Premiums. The error is that of [Scenario.Validate].
func (s *Scenario) NetPremiums() ([]float64, error) {
	v := scratch.Get().(*validation)
	defer scratch.Put(v)
	if err := v.check(s); err != nil {
		return nil, err
	}
	if v.Premiums != nil {
		return slices.Clone(v.Premiums), nil
	}
	return []float64{v.Premium}, nil
}

// reinsurance checks the treaty, and leaves the net premiums in place of the gross ones
// for the checks of the strategy.
func (v *validation) reinsurance() {
	if v.Cover != nil && v.Retention == nil && !math.IsInf(*v.Cover, 1) {
		v.problems.Jointf("cover", "retention", "needs a retention: it is the width of the layer that starts there")
	}
	treaty := v.Treaty()
	key := "retention" // that a fault is put down to
	switch {
	case treaty == dist.Treaty{}:
		return
	case treaty.Cover == 0:
		key = "quota_share"
	case v.Time == Continuous:
		v.problems.Jointf("retention", "time", "is not supported in continuous time, nor is cover; give only a quota_share, or "+useDiscrete)
	}
	if v.ReinsuranceLoading == 0 && !v.NoLoading {
		v.problems.Addf("reinsurance_loading", "is missing; a treaty needs its price, which is 1 + reinsurance_loading times the mean that it cedes; "+
			"give the reinsurer's loading, such as 0.3, or 0 for reinsurance at cost")
	}
	if len(v.problems) > 0 { // the mean ceded needs sound claims and arrivals
		return
	}
	ceded, err := v.meanCeded(treaty)
	if err != nil {
		v.problems.Jointf(key, "claim_size", "%v", err)
		return
	}
	cost := (1 + v.ReinsuranceLoading) * ceded
	switch {
	case math.IsInf(cost, 1) && treaty.QuotaShare > 0 && !math.IsInf(treaty.Cover, 1):
		v.problems.Jointf("quota_share", "claim_size", infiniteCost+"give claim_size a limit, or cede only a layer with a finite cover")
	case math.IsInf(cost, 1):
		v.problems.Jointf(key, "claim_size", infiniteCost+"give a finite cover and no quota_share, or give claim_size a limit")
	case cost > v.premiumToCede()*(1+1e-12):
		v.problems.Jointf(key, "premium", "makes the treaty cost %s, which is more than the premium, %s; cede less",
			notation.Brief(cost), notation.Brief(v.premiumToCede()))
	case v.AutoUnit && v.Time == Discrete && v.premiumsDiffer():
		v.problems.Jointf(key, "unit", `is not supported with premiums by phase under unit = "auto"; give unit a number`)
	default:
		v.deduct(key, cost)
	}
}

const infiniteCost = "cedes an infinite mean, as the claims' tail is too heavy to have a mean, so no premium can buy the treaty; "

// contractsPaying returns how many contracts pay an item of Premiums, which is 1 without a portfolio.
func (v *validation) contractsPaying(item int) float64 {
	if v.hasPortfolio() {
		return float64(item + 1)
	}
	return 1
}

// premiumToCede returns the least premium, for each contract if there are any.
func (v *validation) premiumToCede() float64 {
	least := v.PremiumIn(0)
	for i, premium := range v.Premiums {
		least = min(least, premium/v.contractsPaying(i))
	}
	return least
}

func (v *validation) premiumsDiffer() bool {
	return len(v.Premiums) > 0 && slices.Max(v.Premiums) > v.leastPremium()
}

// grossPremium checks that a premium is on the lattice, unless a treaty takes a part of it.
// The net premium is then the amount that has to be on the lattice.
func (v *validation) grossPremium(key string, premium float64) {
	if v.Treaty() == (dist.Treaty{}) {
		v.onLattice(key, premium)
	}
}

// deduct takes the cost of the treaty off each premium. Any fault is reported under key.
func (v *validation) deduct(key string, cost float64) {
	v.isNet = true
	if v.Premiums == nil {
		v.Premium = v.netPremium(key, v.Premium, cost)
		return
	}
	net := make([]float64, len(v.Premiums))
	for i, gross := range v.Premiums {
		net[i] = v.netPremium(key, gross, cost*v.contractsPaying(i))
	}
	v.Premiums = net
}

// netPremium returns what a treaty leaves of a premium, and checks that it is on any lattice.
func (v *validation) netPremium(key string, gross, cost float64) float64 {
	// The mean ceded comes from quadrature, so a net premium within this many steps of a lattice point is on it.
	const quadratureError = 1e-9
	net := max(gross-cost, 0)
	if v.Time == Continuous || v.AutoUnit {
		return net
	}
	steps := notation.Snap(net / v.Unit)
	if math.Abs(steps-math.Round(steps)) <= quadratureError {
		net = notation.Tidy(math.Round(steps) * v.Unit)
		v.onLattice("premium", net)
		return net
	}
	advice := "change the premium or unit so that it is one"
	if !v.premiumsDiffer() {
		advice += v.orAuto()
	}
	if !v.faulty(key) {
		v.problems.Jointf(key, "unit", "makes the treaty cost %s, and the net premium of %s is not a multiple of unit = %s; %s",
			notation.Format(notation.Round(cost, 13)), notation.Brief(net), notation.Format(v.Unit), advice)
	}
	return net
}

// premiumName is what a message calls the premium that dividends come out of.
func (v *validation) premiumName() string {
	if v.isNet {
		return "net premium"
	}
	return "premium"
}

type cededKey struct {
	business string
	treaty   dist.Treaty
}

// cededMeans saves each scenario of a sweep from summing a claim's tail again.
var cededMeans = memo.Cache[cededKey, float64]{Limit: 256}

// meanCeded returns the mean that is ceded in a period, in the long run. With a portfolio it
// is for each contract, as the premium is.
func (v *validation) meanCeded(t dist.Treaty) (float64, error) {
	business := fmt.Sprint(v.Time, v.CountedLines(), v.ClaimSize, v.ClaimSizes, v.ClaimWait, v.Arrivals, v.Portfolio.ClaimRate)
	return cededMeans.Get(cededKey{business, t}, func() (mean float64, err error) {
		streams, err := v.claimStreams()
		for _, stream := range streams {
			if stream.rate == 0 {
				continue
			}
			ceded, sizeErr := stream.size.MeanCeded(t)
			if sizeErr != nil {
				return 0, fmt.Errorf("cannot apply to a claim size that %w", sizeErr)
			}
			mean += stream.rate * ceded
		}
		return mean, err
	})
}

// claimStream is claims of one distribution, of which so many come in a period on average.
type claimStream struct {
	size dist.Law
	rate float64
}

func (v *validation) claimStreams() (streams []claimStream, err error) {
	switch {
	case v.hasPortfolio():
		return []claimStream{{v.ClaimSize, v.Portfolio.ClaimRate}}, nil
	case v.Arrivals.Claim != nil:
		return v.markovianStreams()
	case !v.ClaimWait.IsZero():
		wait, err := v.meanWait()
		return []claimStream{{v.ClaimSize, 1 / wait}}, err
	}
	for _, l := range v.CountedLines() {
		// As a sum of ones, the count follows the conventions for a number of claims.
		count, countErr := dist.Compound(l.ClaimCount, dist.Constant(1)).MeanCeded(dist.Treaty{QuotaShare: 1})
		streams, err = append(streams, claimStream{l.ClaimSize, count}), cmp.Or(err, countErr)
	}
	return streams, err
}

func (v *validation) meanWait() (float64, error) {
	if v.Time == Continuous {
		return v.ClaimWait.MeanCeded(dist.Treaty{QuotaShare: 1})
	}
	return v.ClaimWait.OnLattice(1).Tail(0, 1)
}

func (v *validation) markovianStreams() (streams []claimStream, _ error) {
	shares, err := v.Arrivals.Stationary()
	if err != nil {
		return nil, fmt.Errorf("has no one cost with these arrivals, because %w; study each group by itself", err)
	}
	position := map[dist.Law]int{}
	for from, row := range v.Arrivals.Claim {
		for to, rate := range row {
			size := v.ClaimSizeOn(from, to)
			if _, known := position[size]; !known {
				position[size] = len(streams)
				streams = append(streams, claimStream{size: size})
			}
			streams[position[size]].rate += shares[from] * rate
		}
	}
	return streams, nil
}
