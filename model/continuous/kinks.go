package continuous

// This file removes the kinks from a value before its Laplace inversion, since a kink makes the
// Fourier series of invert.go converge slowly. A kink at the time t₀, where the slope jumps by J,
// is the ramp
//
//	J max(t - t₀, 0),   for which   φ(s) = J exp(-s t₀) / s.
//
// The ramp is subtracted from the transform, and added back exactly after the inversion.
//
// Kinks come from the paths that have no claim and no change of premium, because such a path
// reaches each level at a fixed time. The slope of a moment of the dividends jumps when the path
// reaches a threshold. The slope of a penalty jumps when it reaches either end of the penalty's
// range of the surplus before ruin.

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// kink is a time at which the slopes of a system's values jump, with the jump in each value.
type kink struct {
	time  float64
	jumps []float64
}

// subtractFrom takes the ramps out of φ(s).
func (k kink) subtractFrom(transforms []complex128, s complex128) {
	ramp := cmplx.Exp(-s*complex(k.time, 0)) / s
	for j, jump := range k.jumps {
		transforms[j] -= complex(jump, 0) * ramp
	}
}

// claimFreePath describes the paths that have no claim and keep one premium, at the moment when they
// reach some level.
type claimFreePath struct {
	premium, level float64
	time, reward   float64 // the reward is discounted
}

// kinksFrom returns the kinks in a system's values from one start, between two times.
func (p *pass) kinksFrom(s start, sys *system, earliest, latest float64) (kinks []kink) {
	var premiums []float64
	for state, premium := range p.process.premiums() {
		if p.process.initial[state] > 0 && !slices.Contains(premiums, premium) {
			premiums = append(premiums, premium)
		}
	}
	for _, premium := range premiums {
		add := func(level float64, jumps func(claimFreePath) []float64) {
			if path := climb(s, sys, premium, level); path.time > 0 && path.time >= earliest && path.time <= latest {
				kinks = append(kinks, kink{path.time, jumps(path)})
			}
		}
		for i := 1; i < len(s.layers) && sys.maxOrder > 0 && sys.survivalColumn != noColumn; i++ {
			rise := sys.reward(s.layers[i], premium) - sys.reward(s.layers[i-1], premium)
			add(s.layers[i].level, func(path claimFreePath) []float64 { return p.rewardJumps(sys, path, rise) })
		}
		if sys.beforeRuin == nil {
			continue
		}
		for i, end := range []float64{sys.beforeRuin.from, sys.beforeRuin.to} {
			if s.layers[layerHolding(s.layers, end)].dividend(premium) < premium { // or the path stops there
				add(end, func(path claimFreePath) []float64 { return p.penaltyJumps(sys, path, float64(1-2*i)) })
			}
		}
	}
	return kinks
}

// climb follows a claim-free path from a start up to a level. The result's time is +Inf if the path
// never gets there.
func climb(s start, sys *system, premium, level float64) claimFreePath {
	path := claimFreePath{premium: premium, level: level}
	for i, l := range s.layers {
		top := level
		if i+1 < len(s.layers) {
			top = min(top, s.layers[i+1].level)
		}
		distance := top - max(l.level, s.surplus)
		if distance <= 0 {
			continue
		}
		span := distance / (premium - l.dividend(premium))
		if sys.maxOrder > 0 {
			annuity := span
			if sys.force > 0 {
				annuity = -math.Expm1(-sys.force*span) / sys.force
			}
			path.reward += sys.reward(l, premium) * math.Exp(-sys.force*path.time) * annuity
		}
		path.time += span
	}
	return path
}

// rewardJumps returns the jumps in slope when a claim-free path reaches a level at which the rate
// of the reward R goes up by rise. The slope of Rᵏ is k Rᵏ⁻¹ times the discounted rate of the
// reward.
func (p *pass) rewardJumps(sys *system, path claimFreePath, rise float64) []float64 {
	jumps := make([]float64, sys.size())
	weight := rise * floats.Sum(p.process.claimFreeStates(path)) * math.Exp(-sys.force*path.time)
	for order := 1; order <= sys.maxOrder; order++ {
		jumps[order*sys.columns+sys.survivalColumn] = weight * float64(order) * math.Pow(path.reward, float64(order-1))
	}
	return jumps
}

// penaltyJumps returns the jumps in slope when a claim-free path enters the range of the surplus
// before ruin, for which sign is 1, or leaves it, for which sign is -1. The slope gains or loses
// the rate of the claims that would ruin the path, times their penalty.
func (p *pass) penaltyJumps(sys *system, path claimFreePath, sign float64) []float64 {
	process, before := p.process, sys.beforeRuin
	p.Reset(false)
	claims, states := p.Zeros(1, process.claimStates()+1), process.claimFreeStates(path)
	for _, m := range process.moves {
		if process.startsClaimIn(m, before.phase) {
			phase := m.to - process.timeStates
			claims.Set(0, phase, claims.At(0, phase)+complex(states[m.from], 0)*m.rate)
		}
	}
	atZero := p.Product(claims, p.claimsAcross(process, path.level))
	weight := sign * math.Exp(-sys.killing*path.time) * math.Pow(path.level, float64(before.power))
	jumps := make([]float64, sys.size())
	for j := range jumps {
		for phase := range process.claimStates() {
			jumps[j] += real(atZero.At(0, phase) * sys.atRuin(sys.maxOrder+1, phase, j%sys.columns, 0))
		}
		jumps[j] *= weight * math.Pow(path.reward, float64(j/sys.columns))
	}
	return jumps
}

// claimFreeStates returns the probability of a claim-free path, by the time state in which it ends.
// That is α exp(A₀ t), where A₀ is the generator of the time states without the moves that bring a
// claim or another premium.
func (p *process) claimFreeStates(path claimFreePath) []float64 {
	n := p.timeStates
	keepsPremium := func(state int) bool { return !p.inClaim(state) && p.speeds[state] == path.premium }
	scaled := mat.NewDense(n, n, nil) // A₀ t
	for _, m := range p.moves {
		if !keepsPremium(m.from) {
			continue
		}
		rate := real(m.rate) * path.time
		scaled.Set(m.from, m.from, scaled.At(m.from, m.from)-rate)
		if keepsPremium(m.to) {
			scaled.Set(m.from, m.to, scaled.At(m.from, m.to)+rate)
		}
	}
	var transitions mat.Dense
	transitions.Exp(scaled)
	states := make([]float64, n)
	for state, probability := range p.initial {
		if keepsPremium(state) {
			floats.AddScaled(states, probability, transitions.RawRowView(state))
		}
	}
	return states
}
