package measure

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/discrete/internal/lattice"
	"github.com/finetti/finetti/model/internal/abort"
	"github.com/finetti/finetti/model/internal/numeric"
)

// These limit the number of lattice steps over which a penalty is summed term by term, and so the time that the
// sum takes.
const (
	maxDeficitSteps = 1 << 21
	MaxSumSteps     = 1 << 24
)

// ExpectedPenalty computes what one claim Y adds to a Gerber-Shiu function by ruining a surplus at the level x:
//
//	E[w(before, Y - x); Y > x],
//
// where w is the penalty and before is the surplus before ruin. A power of the deficit is expanded in binomial
// coefficients, whose means are the tail moments of the claim's table. So no claim is truncated. The methods take
// levels in steps, and return values in the user's currency.
//
// Gerber, H. U. and Shiu, E. S. W. (1998). On the time value of ruin. North American Actuarial Journal 2(1),
// 48-72.
type ExpectedPenalty struct {
	*model.GerberShiu
	Claim *lattice.Table

	unit                  float64
	beforeMax, deficitMax int
	coefficients          []float64 // deficit^power = Σ coefficients[j] C(deficit - 1, j)

	// These are used only if the deficit has a maximum. moments caches the values of deficitMoment, for the levels
	// from momentsFrom on, and powers[d-1] is the deficit of d steps raised to its power.
	moments     []float64
	momentsFrom int
	powers      []float64
	// sums is used only with a user's function. It caches the values of sumFunction, by the surplus before ruin
	// and the level.
	sums map[[2]int]float64
}

// NewExpectedPenalty returns the expected penalty of a Gerber-Shiu function, for claims with the given
// distribution.
func NewExpectedPenalty(g *model.GerberShiu, claim *lattice.Table, unit float64) *ExpectedPenalty {
	p := &ExpectedPenalty{
		GerberShiu:   g,
		Claim:        claim,
		unit:         unit,
		beforeMax:    lattice.AtMost(g.BeforeMax, unit),
		deficitMax:   lattice.AtMost(g.DeficitMax, unit),
		coefficients: numeric.ForwardDifferences(1, g.DeficitPower),
	}
	if p.deficitMax < lattice.Unbounded && min(p.deficitMax, claim.Most) > maxDeficitSteps {
		abort.Withf("%s: deficit_max is more than %d steps of unit; lower it, or leave it out", g.Column, maxDeficitSteps)
	}
	return p
}

// AfterGap estimates the greatest expected penalty at or above a level, for a penalty that can decrease and then
// increase again as the level rises. For any other penalty it returns 0. A maximum deficit has that effect,
// because the expected penalty is then large only just under each amount that a claim can take. A user's function
// may have that effect too.
func (p *ExpectedPenalty) AfterGap(level int) float64 {
	if p.deficitMax < 1 || level > p.beforeMax {
		return 0
	}
	factors := lattice.Power(float64(level)*p.unit, p.BeforePower) * p.FunctionScale(level)
	switch {
	case p.deficitMax < lattice.Unbounded:
		return factors * p.Claim.Survival(level) * lattice.Power(float64(p.deficitMax)*p.unit, p.DeficitPower)
	case p.Penalty != nil:
		return factors * p.deficitMoment(level)
	}
	return 0
}

// FunctionScale estimates the greatest magnitude of a user's function when a claim ruins a surplus at or above
// some level. It samples the surplus and the deficit at distances that double, and weights each sample by the chance
// of so large a claim, given that the claim exceeds the level. The result is at least 1, and is 1 without a function.
func (p *ExpectedPenalty) FunctionScale(level int) float64 {
	const farthest = 1 << 16 // This keeps the claim's table short, since it must reach every sample.
	scale := 1.0
	if p.Penalty == nil {
		return scale
	}
	for rise := 0; rise <= min(p.beforeMax-level, farthest); rise = 2*rise + 1 {
		for deficit := 1; deficit <= min(p.deficitMax, farthest); deficit *= 2 {
			chance := p.Claim.Survival(level + rise + deficit - 1)
			if chance == 0 {
				break
			}
			value := p.Penalty(float64(level+rise)*p.unit, float64(deficit)*p.unit)
			if weighted := chance / p.Claim.Survival(level) * math.Abs(value); weighted < InfThreshold {
				scale = max(scale, weighted)
			}
		}
	}
	return scale
}

// IsRuin reports whether the penalty is the constant 1 of the row [Ruin].
func (p *ExpectedPenalty) IsRuin() bool { return p.GerberShiu == Ruin.Penalty }

// At returns the expected penalty of a claim that meets the given level. The argument before is the level that the
// penalty takes as the surplus before ruin.
func (p *ExpectedPenalty) At(before, level int) float64 {
	factor := p.surplusFactor(before)
	switch {
	case factor == 0:
		return 0
	case p.Penalty == nil:
		return factor * p.deficitMoment(level)
	case p.sums == nil:
		p.sums = map[[2]int]float64{}
	}
	sum, known := p.sums[[2]int{before, level}]
	if !known {
		sum = p.sumFunction(before, level)
		p.sums[[2]int{before, level}] = sum
	}
	return factor * sum
}

// AtOrSentinel is like [ExpectedPenalty.At], but in place of +Inf it returns [InfSentinel] and sets hasSentinel.
func (p *ExpectedPenalty) AtOrSentinel(before, level int, hasSentinel *bool) float64 {
	value := p.At(before, level)
	if math.IsInf(value, 1) {
		*hasSentinel = true
		return InfSentinel
	}
	return value
}

// surplusFactor returns the penalty's factor for the surplus before ruin.
func (p *ExpectedPenalty) surplusFactor(before int) float64 {
	if before > p.beforeMax {
		return 0
	}
	return lattice.Power(float64(before)*p.unit, p.BeforePower)
}

// deficitMoment returns E[deficit^power; ruin, with a deficit within the maximum] at a level.
func (p *ExpectedPenalty) deficitMoment(level int) float64 {
	if p.DeficitMax == nil {
		sum := 0.0
		for j, c := range p.coefficients {
			sum += c * p.Claim.Tail(j, level+1)
		}
		return sum * lattice.Power(p.unit, p.DeficitPower)
	}
	if level < p.momentsFrom || p.moments == nil {
		p.moments, p.momentsFrom = nil, level
	}
	for len(p.moments) <= level-p.momentsFrom {
		next := p.momentsFrom + len(p.moments)
		deficits := max(min(p.deficitMax, p.Claim.Most-next), 0)
		for d := len(p.powers) + 1; d <= deficits; d++ {
			p.powers = append(p.powers, lattice.Power(float64(d)*p.unit, p.DeficitPower))
		}
		probs := p.Claim.Probs(lattice.Between(next+1, next+1+deficits))
		p.moments = append(p.moments, floats.Dot(p.powers[:deficits], probs))
	}
	return p.moments[level-p.momentsFrom]
}

// sumFunction returns the expectation of a user's function. It sums over blocks of deficits that double in length.
//
// If the claims or the deficit have a limit, it takes every term, because a rare and large claim may bring a large
// penalty. Otherwise it stops once both the last block and the probability of a claim beyond it are negligible.
// That probability must also be no greater than the last block's, or else it could hide such a rare and large
// claim.
func (p *ExpectedPenalty) sumFunction(before, level int) (sum float64) {
	const negligible = 1e-12
	last := min(p.deficitMax, p.Claim.Most-level)
	size := 0.0 // the sum of the terms' magnitudes
	for from := 1; from <= last; from *= 2 {
		if from > maxDeficitSteps {
			abort.Withf("%s: the penalty's terms die away too slowly; set DeficitMax", p.Column)
		}
		block, chance := 0.0, 0.0
		for d := from; d < 2*from && d <= last; d++ {
			if prob := p.Claim.Prob(level + d); prob > 0 {
				deficit := float64(d) * p.unit
				term := prob * lattice.Power(deficit, p.DeficitPower) * p.Penalty(float64(before)*p.unit, deficit)
				sum += term
				block += math.Abs(term)
				chance += prob
			}
		}
		size += block
		if !(size < InfThreshold) {
			abort.Withf("%s: the penalty is not finite", p.Column)
		}
		rest := p.Claim.Survival(level + 2*from - 1)
		hasDiedAway := block < negligible*size && rest <= min(negligible*p.Claim.Survival(level), chance)
		if rest == 0 || hasDiedAway && last > maxDeficitSteps {
			break
		}
	}
	return sum
}

// SumFrom returns the sum of At(before + k, level + k) over all k >= 0. It reports false if the sum has too many
// terms to add up and has no closed form.
func (p *ExpectedPenalty) SumFrom(before, level int) (sum float64, known bool) {
	if last := min(p.beforeMax-before, p.Claim.Most-level); last < MaxSumSteps {
		for k := last; k >= 0; k-- {
			sum += p.At(before+k, level+k)
		}
		return sum, true
	}
	if p.Penalty != nil || p.beforeMax < lattice.Unbounded {
		return 0, false
	}
	for i, c := range numeric.ForwardDifferences(float64(before), p.BeforePower) {
		c *= lattice.Power(p.unit, p.BeforePower)
		if p.DeficitMax != nil {
			sum += c * p.overDeficits(level, func(d int) float64 { return p.Claim.Tail(i, level+d) })
			continue
		}
		for j, coefficient := range p.coefficients {
			sum += c * coefficient * lattice.Power(p.unit, p.DeficitPower) * p.Claim.Tail(i+j+1, level)
		}
	}
	return sum, true
}

// overDeficits sums term(d) deficit^power over the deficits d up to the maximum.
func (p *ExpectedPenalty) overDeficits(level int, term func(d int) float64) (sum float64) {
	for d := min(p.deficitMax, p.Claim.Most-level); d > 0; d-- {
		sum += term(d) * lattice.Power(float64(d)*p.unit, p.DeficitPower)
	}
	return sum
}
