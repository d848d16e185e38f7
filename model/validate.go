package model

import (
	"math"
	"slices"

	"github.com/finetti/finetti/internal/base/input"
	"github.com/finetti/finetti/internal/base/notation"
	"github.com/finetti/finetti/model/dist"
)

// validation gathers the faults of a scenario whose defaults are written out.
type validation struct {
	Scenario
	problems input.Problems
	isNet    bool // whether the cost of a treaty has come off the premiums
}

// Validate reports all that is wrong with the scenario, naming each key.
func (s *Scenario) Validate() error {
	v := scratch.Get().(*validation)
	defer scratch.Put(v)
	return v.check(s)
}

func (v *validation) check(s *Scenario) error {
	v.Scenario, v.problems, v.isNet = *s, nil, false
	v.fillDefaults()
	sound := true // whether the numbers are valid enough to be compared with each other
	for i := range keys {
		k := &keys[i]
		if err := k.check(s); err != nil {
			v.problems.Add(k.Name, err)
			sound = sound && k.Type == Text && k.Name != "time"
		}
		for _, rival := range k.rivals {
			if k.Default == nil && !k.Required && k.given(s) && rival.given(s) {
				v.problems.Addf(k.Name, "stands in place of %s; give only one of them", rival.Name)
			}
		}
		if k.Required && k.Type == Text && len(k.Strategies) == 0 && !k.given(s) && !k.displaced(s) {
			v.problems.Add(k.Name, input.Needs(k.Needs, nil))
		}
	}
	if s.FirstWait.Stationary && !s.FirstWait.Law.IsZero() {
		v.problems.Addf("first_wait", "is both stationary and a distribution; give only one")
	}
	if !sound {
		return v.problems
	}
	if v.AutoUnit && v.Time == Discrete {
		v.withoutLattice()
	}
	if !v.plan() {
		return v.problems
	}
	v.onLattice("surplus", v.Surplus)
	v.grossPremium("premium", v.Premium)
	v.size("claim_size", v.ClaimSize)
	v.onLattice("cap", v.Cap)
	v.arrivals()
	v.portfolio()
	if v.Time == Continuous {
		v.continuous()
	} else {
		v.discrete()
	}
	v.reinsurance()
	v.strategy()
	return v.problems.Err()
}

// discrete checks the horizon and the arrivals of a scenario in discrete time.
func (v *validation) discrete() {
	if v.Horizon != math.Trunc(v.Horizon) {
		v.problems.Jointf("horizon", "time", "is %s; in discrete time it needs to be a whole number of periods", notation.Format(v.Horizon))
	}
	v.lines()
	v.wait("claim_wait", v.ClaimWait)
	v.wait("first_wait", v.FirstWait.Law)
}

// size checks a distribution of claim sizes.
func (v *validation) size(key string, law dist.Law) {
	if v.Time == Continuous {
		v.phaseType(key, law)
		return
	}
	if !v.possible(key, law, v.Unit) {
		return
	}
	if count := notation.Get(law, "claims"); count != nil {
		v.tooManyClaims(key+".claims", count)
	}
	if !v.AutoUnit {
		v.statesRounding(key, law, law.Net(v.Treaty()))
	}
}

// onLattice checks that an amount is a whole number of steps.
func (v *validation) onLattice(key string, amount float64) {
	switch steps := notation.Snap(amount / v.Unit); {
	case math.IsInf(amount, 1) || v.Time == Continuous || v.AutoUnit:
	case math.Abs(steps) > maxSteps:
		v.problems.Jointf(key, "unit", "%s is more than %.0f steps of unit = %s; use a larger unit%s",
			notation.Format(amount), maxSteps, notation.Format(v.Unit), v.orAuto())
	case steps != math.Floor(steps):
		v.problems.Jointf(key, "unit", "%s is not a multiple of unit = %s; use %s or %s, or change unit%s",
			notation.Format(amount), notation.Format(v.Unit),
			notation.Format(notation.Tidy(math.Floor(steps)*v.Unit)), notation.Format(notation.Tidy(math.Ceil(steps)*v.Unit)), v.orAuto())
	}
}

// possible checks that a distribution which is conditioned on being positive has some positive value. It reports
// whether the distribution is given and valid, so that the caller can examine it further.
func (v *validation) possible(key string, law dist.Law, unit float64) bool {
	if law.Err() != nil {
		return false
	}
	least, most := law.OnLattice(unit).Support()
	if least > most {
		v.problems.Jointf(key, "unit", "is always 0, so positive = true leaves nothing; give it values above 0")
	}
	return least <= most
}

// wait checks that a wait in discrete time lasts at least one period, and is not rounded unless it says how.
func (v *validation) wait(key string, law dist.Law) {
	if !v.possible(key, law, 1) {
		return
	}
	periods := law.OnLattice(1)
	if least, _ := periods.Support(); least == 0 {
		v.problems.Jointf(key, "", "can be 0, which a wait cannot; add positive = true to condition on the rest")
	}
	if x, found := periods.Stray(); found {
		v.problems.AddUnlessf(key, "time", `%s; for several claims in a period give claim_count, and for claims at any moment `+
			`give time = "continuous"; %s`, input.Strays(x, "a whole number of periods"), howToRound(law))
	}
}

// maxClaims is the greatest mean number of claims in a period.
const maxClaims = 1e9

// tooManyClaims reports whether the mean of a claim count exceeds maxClaims, and records the fault if so. It takes
// the mean from the parameters, because summing over the count's values could take minutes.
func (v *validation) tooManyClaims(key string, count any) bool {
	number := func(name string) float64 {
		x, _ := notation.Number(notation.Get(count, name))
		return x
	}
	mean, _ := notation.Number(count)
	family, _ := notation.Get(count, "dist").(string)
	switch family {
	case "poisson":
		mean = number("mean")
	case "binomial":
		mean = number("n") * number("p")
	case "negative_binomial":
		mean = number("n") * (1 - number("p")) / number("p")
	case "geometric":
		mean = 1 / number("p")
	case "uniform":
		mean = (number("min") + number("max")) / 2
	case "mixture":
		parts, _ := notation.List(notation.Get(count, "parts"))
		return slices.ContainsFunc(parts, func(part any) bool { return v.tooManyClaims(key, part) })
	}
	if mean > maxClaims {
		v.problems.Addf(key, "has a mean of %s claims in a period, past the limit of 10^9; use a shorter period", notation.Format(notation.Tidy(mean)))
	}
	return mean > maxClaims
}
