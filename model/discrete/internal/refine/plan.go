package refine

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/finetti/finetti/internal/base/input"
	"github.com/finetti/finetti/internal/base/notation"
	"github.com/finetti/finetti/model/dist"
	"github.com/finetti/finetti/model/internal/numeric"
	"github.com/finetti/finetti/model/internal/problem"
)

// unrounded is a problem without a lattice, with the distributions of its totals.
type unrounded struct {
	problem.Problem
	claims    map[dist.Law]*total // for each law of claim size, or only that of the lines
	counted   *total              // that of the lines, if there are any
	dividends []*total            // for each layer, or the counter's one; none for the excess
	// wanted are further amounts that are best put on the lattice.
	wanted []float64
	keep   float64 // the level below which the best policy never pays

	// fewClaims is set where a period can pass without a claim. The surplus then
	// has atoms, and its values jump at whole premiums below each threshold.
	fewClaims bool
	// movesOrigin is set where only the premium less the claims matters.
	movesOrigin bool
}

func newUnrounded(s *problem.Problem) (*unrounded, error) {
	p := &unrounded{Problem: *s, claims: map[dist.Law]*total{}, fewClaims: true}
	if !slices.Contains([]problem.Form{problem.None, problem.Barrier, problem.Layers, problem.Counter, problem.Schedule}, p.Form) || p.Account != nil {
		return nil, errors.New(`unit = "auto" does not know this dividend rule`)
	}
	p.simplifyRule()
	if err := p.findClaims(); err != nil {
		return nil, input.Problems{{Key: "claim_size", Text: err.Error(), Joint: true, With: "unit"}}
	}
	for _, dividend := range p.Dividends {
		t, err := totalOf(dividend.Law)
		if err != nil {
			return nil, input.Problems{{Key: "dividend", Text: err.Error(), Joint: true, With: "unit"}}
		}
		p.dividends = append(p.dividends, t)
	}
	if p.counted != nil {
		p.fewClaims = p.counted.None > s.Tolerance/100
		// A dividend paid before the claim depends on the premium itself, unless that always covers it.
		p.movesOrigin = p.Form != problem.Counter || s.ClaimFirst == 1 || p.dividends != nil && p.dividends[0].Most <= s.Premiums[0]
	}
	return p, nil
}

func (p *unrounded) findClaims() (err error) {
	if p.Lines != nil {
		var laws []dist.Law
		for _, l := range p.Lines {
			laws = append(laws, l.Total())
		}
		p.counted, err = totalOf(laws...)
		p.claims[dist.Law{}] = p.counted
		return err
	}
	for _, size := range slices.Concat(p.ClaimSizes...) {
		p.claims[size.Law], err = totalOf(size.Law)
		if err != nil {
			return err
		}
	}
	return nil
}

// simplifyRule lists a counter's threshold and dividend as those of layers are, and turns a cap
// into a barrier where the rule has only those.
func (p *unrounded) simplifyRule() {
	switch {
	case p.Form == problem.Counter:
		p.Thresholds = []float64{p.Threshold}
		if !p.Dividend.IsZero() {
			p.Dividends = []problem.Amount{p.Dividend}
		}
	case p.Form == problem.Barrier:
		p.Rule = problem.Rule{Form: problem.Barrier, Threshold: min(p.Threshold, p.Cap), Cap: math.Inf(1)}
	case p.Schedule != nil:
		p.Schedule, p.Cap = withCap(p.Schedule, p.Cap), math.Inf(1)
	case p.Form == problem.None && p.HasCap():
		p.Rule = problem.Rule{Form: problem.Barrier, Threshold: p.Cap, Cap: math.Inf(1)}
	}
}

// scale is a typical amount of money, against which the rarest outcomes are judged.
func (p *unrounded) scale() float64 {
	spread := 0.0
	for _, t := range p.claims {
		spread = max(spread, t.Spread)
	}
	return cmp.Or(spread, slices.Max(p.Premiums), p.Surplus, 1)
}

// ruleAmounts returns the rule's amounts, with those first that gain most from
// being on the lattice.
func (p *unrounded) ruleAmounts() []float64 {
	var paid, levels []float64
	for _, t := range p.dividends {
		if len(t.Atoms) > 0 {
			paid = append(paid, cmp.Or(t.Divisor, t.Atoms[len(t.Atoms)-1]))
		}
	}
	if p.Form == problem.Barrier || p.Form == problem.Counter {
		levels = append(levels, p.Threshold)
	}
	if p.keep > 0 {
		levels = append(levels, p.keep)
	}
	if p.Schedule != nil {
		levels = append(levels, p.Schedule.Amounts()...)
	}
	if p.HasCap() {
		levels = append(levels, p.Cap)
	}
	if p.Form == problem.Layers {
		return slices.Concat(paid, levels, p.Thresholds)
	}
	return slices.Concat(levels, paid)
}

// claimDivisors returns the divisor of the atoms of each law of claims that has
// one, and whether no claim takes any other value.
func (p *unrounded) claimDivisors() (divisors []float64, complete bool) {
	complete = true
	for _, t := range p.claims {
		if t.Divisor > 0 {
			divisors = append(divisors, t.Divisor)
		}
		complete = complete && t.onDivisor()
	}
	slices.Sort(divisors)
	return divisors, complete
}

func (t *total) onDivisor() bool { return t.Spread == 0 || t.IsAtomic() && t.Divisor > 0 }

// plan is a sequence of lattices, each with half the step of the one before.
type plan struct {
	*unrounded
	first   float64 // the coarsest step
	divisor float64 // a multiple of it that divides some of the amounts; 0 if none
	// exact is set if it divides them all and every claim, so that one lattice is enough.
	exact bool
}

// firstPlan starts at about the spread of the claims.
func (p *unrounded) firstPlan() plan {
	coarsest := p.scale()
	for _, t := range p.claims {
		coarsest = min(coarsest, cmp.Or(t.Spread, coarsest))
	}
	required := 0.0
	if p.fewClaims || !p.movesOrigin {
		required = p.premiumDivisor()
	}
	coarsest = min(coarsest, cmp.Or(required, coarsest))
	return p.planWithin(coarsest, coarsest/4)
}

func (p *unrounded) premiumDivisor() (divisor float64) {
	for _, premium := range p.Premiums {
		divisor, _ = notation.CommonDivisor(divisor, premium, slices.Max(p.Premiums)*1e-4) // the problem is valid
	}
	return divisor
}

// planWithin takes in each amount in turn that leaves the divisor at least finest.
func (p *unrounded) planWithin(coarsest, finest float64) plan {
	found := plan{unrounded: p}
	amounts := p.ruleAmounts()
	if p.fewClaims || !p.movesOrigin {
		found.divisor = p.premiumDivisor()
	}
	if claims, _ := p.claimDivisors(); len(claims) > 0 {
		ties := slices.Concat(p.Premiums, claims, []float64{p.Surplus})
		if _, all := commonDivisor(found.divisor, ties[:len(ties)-1], finest); all {
			// Atoms of the claims can then take the surplus to exactly 0, so they come first.
			amounts = slices.Concat(ties, amounts)
		}
	}
	found.divisor, _ = commonDivisor(found.divisor, slices.Concat(amounts, p.wanted), finest)
	found.first = math.Exp2(math.Floor(math.Log2(coarsest)))
	if found.divisor > 0 {
		found.first = found.divisor / math.Ceil(numeric.Snap(found.divisor/coarsest))
	}
	return found
}

// commonDivisor passes over the amounts that would take it under least, and
// reports whether there were none.
func commonDivisor(divisor float64, amounts []float64, least float64) (float64, bool) {
	all := true
	for _, amount := range amounts {
		finer, found := notation.CommonDivisor(divisor, amount, least)
		if found {
			divisor = finer
		}
		all = all && found
	}
	return divisor, all
}

// exactPlan returns the lattice on which the model lies, if there is one.
func (p *unrounded) exactPlan() (plan, bool) {
	const mostSteps = 1e7
	claims, complete := p.claimDivisors()
	if !complete || slices.ContainsFunc(p.dividends, func(t *total) bool { return !t.onDivisor() }) {
		return plan{}, false
	}
	amounts := slices.Concat(p.Premiums, claims, p.ruleAmounts(), []float64{p.Surplus})
	divisor, all := commonDivisor(0, amounts, max(slices.Max(amounts), p.scale())/mostSteps)
	divisor = cmp.Or(divisor, 1)
	return plan{unrounded: p, first: divisor, divisor: divisor, exact: true}, all
}

// holds reports whether an amount is on every lattice of the plan.
func (p *plan) holds(amount float64) bool { return isWhole(amount / p.first) }

// holdsClaims reports whether some claims have atoms, all of which are on every lattice.
func (p *plan) holdsClaims() bool {
	divisors, _ := p.claimDivisors()
	return len(divisors) > 0 && p.divisor > 0 && !slices.ContainsFunc(divisors, func(d float64) bool { return !isWhole(d / p.divisor) })
}

func isWhole(steps float64) bool { return numeric.Snap(steps) == math.Round(steps) }
