package refine

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/finetti/finetti/internal/input"
	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/dist"
)

// problem is a scenario with its distributions resolved, and its rule in the
// fewest forms: none, barrier, layers or counter.
type problem struct {
	model.Scenario
	claims    map[dist.Law]*total // for each law of claim size
	dividends []*total            // for each layer, or the counter's one; none for the excess
	// wanted are further amounts that are best put on the lattice.
	wanted []float64

	// fewClaims is set where a period can pass without a claim. The surplus then
	// has atoms, and its values jump at whole premiums below each threshold.
	fewClaims bool
	// movesOrigin is set where only the premium less the claims matters.
	movesOrigin bool
}

func newProblem(s *model.Scenario) (*problem, error) {
	p := &problem{Scenario: *s, claims: map[dist.Law]*total{}, fewClaims: true}
	p.simplifyRule()
	for _, size := range append(slices.Concat(s.ClaimSizes...), s.ClaimSize) {
		if size.IsZero() {
			continue
		}
		law := size
		if !s.ClaimCount.IsZero() {
			law = dist.Compound(s.ClaimCount, size)
		}
		t, err := totalOf(law)
		if err != nil {
			return nil, input.Problems{{Key: "claim_size", Text: err.Error(), Joint: true, With: "unit"}}
		}
		p.claims[size] = t
	}
	for _, law := range p.Dividends {
		t, err := totalOf(law)
		if err != nil {
			return nil, input.Problems{{Key: "dividend", Text: err.Error(), Joint: true, With: "unit"}}
		}
		p.dividends = append(p.dividends, t)
	}
	if !s.ClaimCount.IsZero() {
		p.fewClaims = p.claims[s.ClaimSize].count.None > s.Tolerance/100
		// A dividend paid before the claim depends on the premium itself, unless that always covers it.
		p.movesOrigin = p.Strategy != model.Counter || s.ClaimFirst == 1 || p.dividends != nil && p.dividends[0].most <= s.Premium
	}
	return p, nil
}

// simplifyRule leaves any dividends in p.Dividends, and any thresholds in p.Thresholds.
func (p *problem) simplifyRule() {
	switch p.Strategy {
	case model.Threshold:
		p.Strategy, p.Thresholds, p.Dividends = model.Layers, []float64{p.Threshold}, []dist.Law{dist.Constant(0), p.Dividend}
	case model.Layers:
	case model.Counter:
		p.Thresholds, p.Dividends = []float64{p.Threshold}, nil
		if !p.Dividend.IsZero() {
			p.Dividends = []dist.Law{p.Dividend}
		}
	case model.Barrier:
		p.Threshold, p.Cap = min(p.Threshold, p.Cap), math.Inf(1)
		p.Thresholds, p.Dividends = nil, nil
	default:
		p.Thresholds, p.Dividends = nil, nil
		if p.hasCap() {
			p.Strategy, p.Threshold, p.Cap = model.Barrier, p.Cap, math.Inf(1)
		}
	}
}

func (p *problem) hasCap() bool { return !math.IsInf(p.Cap, 1) }

func (p *problem) premiums() []float64 {
	if p.Premiums != nil {
		return p.Premiums
	}
	return []float64{p.Premium}
}

// scale is a typical amount of money, against which the rarest outcomes are judged.
func (p *problem) scale() float64 {
	spread := 0.0
	for _, t := range p.claims {
		spread = max(spread, t.spread)
	}
	return cmp.Or(spread, slices.Max(p.premiums()), p.Surplus, 1)
}

// ruleAmounts returns the rule's amounts, with those first that gain most from
// being on the lattice.
func (p *problem) ruleAmounts() []float64 {
	var paid, levels []float64
	for _, t := range p.dividends {
		if len(t.Atoms) > 0 {
			paid = append(paid, cmp.Or(t.divisor, t.Atoms[len(t.Atoms)-1]))
		}
	}
	if p.Strategy == model.Barrier || p.Strategy == model.Counter {
		levels = append(levels, p.Threshold)
	}
	if p.hasCap() {
		levels = append(levels, p.Cap)
	}
	if p.Strategy == model.Layers {
		return slices.Concat(paid, levels, p.Thresholds)
	}
	return slices.Concat(levels, paid)
}

// claimDivisors returns the divisor of the atoms of each law of claims that has
// one, and whether no claim takes any other value.
func (p *problem) claimDivisors() (divisors []float64, complete bool) {
	complete = true
	for _, t := range p.claims {
		if t.divisor > 0 {
			divisors = append(divisors, t.divisor)
		}
		complete = complete && t.onDivisor()
	}
	slices.Sort(divisors)
	return divisors, complete
}

func (t *total) onDivisor() bool { return t.spread == 0 || t.atomic() && t.divisor > 0 }

// plan is a sequence of lattices, each with half the step of the one before.
type plan struct {
	*problem
	first   float64 // the coarsest step
	divisor float64 // a multiple of it that divides some of the amounts; 0 if none
	// exact is set if it divides them all and every claim, so that one lattice is enough.
	exact bool
}

// firstPlan starts at about the spread of the claims.
func (p *problem) firstPlan() plan {
	coarsest := p.scale()
	for _, t := range p.claims {
		coarsest = min(coarsest, cmp.Or(t.spread, coarsest))
	}
	required := 0.0
	if p.fewClaims || !p.movesOrigin {
		required = p.premiumDivisor()
	}
	coarsest = min(coarsest, cmp.Or(required, coarsest))
	return p.planWithin(coarsest, coarsest/4)
}

func (p *problem) premiumDivisor() (divisor float64) {
	for _, premium := range p.premiums() {
		divisor, _ = input.CommonDivisor(divisor, premium, slices.Max(p.premiums())*1e-4) // the scenario is valid
	}
	return divisor
}

// planWithin takes in each amount in turn that leaves the divisor at least finest.
func (p *problem) planWithin(coarsest, finest float64) plan {
	found := plan{problem: p}
	amounts := p.ruleAmounts()
	if p.fewClaims || !p.movesOrigin {
		found.divisor = p.premiumDivisor()
	}
	if claims, _ := p.claimDivisors(); len(claims) > 0 {
		ties := slices.Concat(p.premiums(), claims, []float64{p.Surplus})
		if _, all := commonDivisor(found.divisor, ties[:len(ties)-1], finest); all {
			// Atoms of the claims can then take the surplus to exactly 0, so they come first.
			amounts = slices.Concat(ties, amounts)
		}
	}
	found.divisor, _ = commonDivisor(found.divisor, slices.Concat(amounts, p.wanted), finest)
	found.first = math.Exp2(math.Floor(math.Log2(coarsest)))
	if found.divisor > 0 {
		found.first = found.divisor / math.Ceil(snap(found.divisor/coarsest))
	}
	return found
}

// commonDivisor passes over the amounts that would take it under least, and
// reports whether there were none.
func commonDivisor(divisor float64, amounts []float64, least float64) (float64, bool) {
	all := true
	for _, amount := range amounts {
		finer, found := input.CommonDivisor(divisor, amount, least)
		if found {
			divisor = finer
		}
		all = all && found
	}
	return divisor, all
}

// exactPlan returns the lattice on which the model lies, if there is one.
func (p *problem) exactPlan() (plan, bool) {
	const mostSteps = 1e7
	claims, complete := p.claimDivisors()
	if !complete || slices.ContainsFunc(p.dividends, func(t *total) bool { return !t.onDivisor() }) {
		return plan{}, false
	}
	amounts := slices.Concat(p.premiums(), claims, p.ruleAmounts(), []float64{p.Surplus})
	divisor, all := commonDivisor(0, amounts, max(slices.Max(amounts), p.scale())/mostSteps)
	divisor = cmp.Or(divisor, 1)
	return plan{problem: p, first: divisor, divisor: divisor, exact: true}, all
}

// holds reports whether an amount is on every lattice of the plan.
func (p *plan) holds(amount float64) bool { return isWhole(amount / p.first) }

// holdsClaims reports whether some claims have atoms, all of which are on every lattice.
func (p *plan) holdsClaims() bool {
	divisors, _ := p.claimDivisors()
	return len(divisors) > 0 && p.divisor > 0 && !slices.ContainsFunc(divisors, func(d float64) bool { return !isWhole(d / p.divisor) })
}

// snap removes the noise of binary arithmetic from a number of steps.
func snap(steps float64) float64 {
	if whole := math.Round(steps); math.Abs(steps-whole) <= 1e-8+1e-14*math.Abs(whole) {
		return whole
	}
	return steps
}

func isWhole(steps float64) bool { return snap(steps) == math.Round(steps) }

// errUnreached says how near a value came to its tolerance.
func errUnreached(what string, reached, tolerance, step float64, cause error) error {
	outcome := fmt.Sprintf("%s has not settled at unit = %.3g", what, step)
	if !math.IsInf(reached, 1) {
		outcome = fmt.Sprintf("%s reached a relative error of %.2g at unit = %.3g", what, reached, step)
	}
	return fmt.Errorf("tolerance = %s was not met: %s, and a finer lattice %w; raise tolerance, or give unit a number",
		input.Format(tolerance), outcome, cause)
}
