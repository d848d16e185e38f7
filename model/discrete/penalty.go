package discrete

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/finetti/finetti/internal/abort"
	"github.com/finetti/finetti/internal/input"
	"github.com/finetti/finetti/model"
)

// endless stands for +Inf in the recursions, where 0 × Inf would spoil a sum. A
// row in which it was used is infinite if it ends above surelyEndless.
const (
	endless       = 1e200
	surelyEndless = 1e100
)

// Limits on the sums that a penalty can call for, in lattice steps.
const (
	maxDeficitSteps = 1 << 21
	maxSumSteps     = 1 << 24
)

// rating is a Gerber-Shiu penalty under one claim law. It takes levels in steps
// and answers in the user's currency.
type rating struct {
	*model.GerberShiu
	claim                 *table
	unit                  float64
	beforeMax, deficitMax int
	powers                []float64 // deficit^power = Σ powers[j] C(deficit - 1, j)

	severities []float64 // by level, from severityLo
	severityLo int
	factors    []float64 // deficit^power, by the deficit less 1
	custom     map[[2]int]float64
}

// atMost returns the last level within an optional amount.
func atMost(amount *float64, unit float64) int {
	if amount == nil {
		return far
	}
	return steps(math.Floor(input.Snap(*amount/unit)), 1)
}

func newRating(g *model.GerberShiu, claim *table, unit float64) *rating {
	r := &rating{
		GerberShiu: g, claim: claim, unit: unit, powers: differences(1, g.DeficitPower),
		beforeMax: atMost(g.BeforeMax, unit), deficitMax: atMost(g.DeficitMax, unit),
	}
	if r.deficitMax < far && min(r.deficitMax, claim.most) > maxDeficitSteps {
		abort.Withf("%s: deficit_max is more than %d steps of unit; lower it, or leave it out", g.Column, maxDeficitSteps)
	}
	return r
}

// differences returns the c with (x + k)^power = Σ c[j] C(k, j) for all k.
func differences(x, power int) []float64 {
	c := make([]float64, power+1)
	c[0] = 1
	for range power {
		for j := power; j >= 0; j-- {
			if c[j] *= float64(x + j); j > 0 {
				c[j] += float64(j) * c[j-1]
			}
		}
	}
	return c
}

func intPow(x float64, n int) float64 {
	power := 1.0
	for range n {
		power *= x
	}
	return power
}

// weight is the factor for the surplus before ruin.
func (r *rating) weight(before int) float64 {
	if before > r.beforeMax {
		return 0
	}
	return intPow(float64(before)*r.unit, r.BeforePower)
}

// severity is the expected factor for the deficit, where any claim above level ruins.
func (r *rating) severity(level int) float64 {
	if r.DeficitMax == nil {
		sum := 0.0
		for j, c := range r.powers {
			sum += c * r.claim.tail(j, level+1)
		}
		return sum * intPow(r.unit, r.DeficitPower)
	}
	if level < r.severityLo || r.severities == nil {
		r.severities, r.severityLo = nil, level
	}
	for len(r.severities) <= level-r.severityLo {
		from := r.severityLo + len(r.severities)
		n := max(min(r.deficitMax, r.claim.most-from), 0)
		for d := len(r.factors) + 1; d <= n; d++ {
			r.factors = append(r.factors, intPow(float64(d)*r.unit, r.DeficitPower))
		}
		r.severities = append(r.severities, floats.Dot(r.factors[:n], r.claim.chances(span{from + 1, from + 1 + n})))
	}
	return r.severities[level-r.severityLo]
}

// overDeficits sums term(d) deficit^power over the deficits d up to the maximum.
func (r *rating) overDeficits(level int, term func(d int) float64) (sum float64) {
	for d := min(r.deficitMax, r.claim.most-level); d > 0; d-- {
		sum += term(d) * intPow(float64(d)*r.unit, r.DeficitPower)
	}
	return sum
}

// at returns E[penalty; claim > level], for the given surplus before ruin.
func (r *rating) at(before, level int) float64 {
	weight := r.weight(before)
	switch {
	case weight == 0:
		return 0
	case r.Penalty == nil:
		return weight * r.severity(level)
	case r.custom == nil:
		r.custom = map[[2]int]float64{}
	}
	sum, known := r.custom[[2]int{before, level}]
	if !known {
		sum = r.sumPenalty(before, level)
		r.custom[[2]int{before, level}] = sum
	}
	return weight * sum
}

// sumPenalty sums a user's function over blocks of deficits that double, until
// both the last block and the claims beyond it are negligible.
func (r *rating) sumPenalty(before, level int) (sum float64) {
	const negligible = 1e-12
	size, last := 0.0, min(r.deficitMax, r.claim.most-level)
	for from := 1; from <= last; from *= 2 {
		if from > maxDeficitSteps {
			abort.Withf("%s: the penalty's terms die away too slowly; set DeficitMax", r.Column)
		}
		block := 0.0
		for d := from; d < 2*from && d <= last; d++ {
			if p := r.claim.at(level + d); p > 0 {
				deficit := float64(d) * r.unit
				term := p * intPow(deficit, r.DeficitPower) * r.Penalty(float64(before)*r.unit, deficit)
				sum, block = sum+term, block+math.Abs(term)
			}
		}
		if size += block; !(size < surelyEndless) {
			abort.Withf("%s: the penalty is not finite", r.Column)
		}
		if rest := r.claim.above(level + 2*from - 1); rest == 0 || block < negligible*size && rest <= negligible*r.claim.above(level) {
			break
		}
	}
	return sum
}

// total returns the sum of at(before + k, level + k) over all k >= 0, and
// whether it is known.
func (r *rating) total(before, level int) (sum float64, known bool) {
	if last := min(r.beforeMax-before, r.claim.most-level); last < maxSumSteps {
		for k := last; k >= 0; k-- {
			sum += r.at(before+k, level+k)
		}
		return sum, true
	}
	if r.Penalty != nil || r.beforeMax < far {
		return 0, false
	}
	for i, c := range differences(before, r.BeforePower) {
		c *= intPow(r.unit, r.BeforePower)
		if r.DeficitMax != nil {
			sum += c * r.overDeficits(level, func(d int) float64 { return r.claim.tail(i, level+d) })
			continue
		}
		for j, power := range r.powers {
			sum += c * power * intPow(r.unit, r.DeficitPower) * r.claim.tail(i+j+1, level)
		}
	}
	return sum, true
}
