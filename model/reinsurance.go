package model

import (
	"math"
	"slices"

	"github.com/finetti/finetti/internal/base/input"
	"github.com/finetti/finetti/internal/base/notation"
	"github.com/finetti/finetti/model/dist"
)

// layerKey returns the key for a retention or a cover. The field is a pointer, because 0 is an ordinary value of
// these amounts and their default is inf.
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

// loadingKey returns the key for the reinsurer's loading. The key has no default, because a search would cede
// everything if reinsurance cost only the mean that it cedes.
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

// reinsurance checks the treaty. It then replaces the gross premiums by the net premiums, which the checks of the
// strategy need.
func (v *validation) reinsurance() {
	if v.Cover != nil && v.Retention == nil && !math.IsInf(*v.Cover, 1) {
		v.problems.Jointf("cover", "retention", "needs a retention: it is the width of the layer that starts there")
	}
	treaty := v.Treaty()
	key := "retention" // the key under which a fault is reported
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
	if len(v.problems) > 0 { // the mean ceded can be computed only for valid claims and arrivals
		return
	}
	cost, err := v.treatyCost()
	if err != nil {
		v.problems.Jointf(key, "claim_size", "%v", err)
		return
	}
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

// premiumToCede returns the most that a treaty may cost, which is the least premium. With a portfolio it is the
// least premium for one contract.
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

// grossPremium checks that a premium is on the lattice, unless a treaty takes a part of the premium. With a treaty
// it is the net premium that has to be on the lattice.
func (v *validation) grossPremium(key string, premium float64) {
	if v.Treaty() == (dist.Treaty{}) {
		v.onLattice(key, premium)
	}
}

// deduct replaces the gross premiums by the net premiums, and checks that these are on the lattice if the scenario
// has one. A fault is reported under key.
func (v *validation) deduct(key string, cost float64) {
	net := v.premiumsLess(cost)
	for i := 0; i < len(net) && len(v.problems) == 0; i++ {
		if steps := notation.Snap(net[i] / v.Unit); v.Time == Continuous || v.AutoUnit || steps == math.Round(steps) {
			v.onLattice("premium", net[i])
			continue
		}
		advice := "change the premium or unit so that it is one"
		if !v.premiumsDiffer() {
			advice += v.orAuto()
		}
		v.problems.Jointf(key, "unit", "makes the treaty cost %s, and the net premium of %s is not a multiple of unit = %s; %s",
			notation.Format(notation.Round(cost, 13)), notation.Brief(net[i]), notation.Format(v.Unit), advice)
	}
	v.isNet = true
	if v.Premiums == nil {
		v.Premium = net[0]
	} else {
		v.Premiums = net
	}
}

// premiumName is what a message calls the premium that dividends come out of.
func (v *validation) premiumName() string {
	if v.isNet {
		return "net premium"
	}
	return "premium"
}
