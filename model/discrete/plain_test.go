package discrete_test

import (
	"math"

	"github.com/finetti/finetti/model"
)

// The plain solver carries the distribution of the state forward, period by period,
// as docs/models.md describes one. It shares no code with the engine or with dist.

// plainModel is an insurer in whole steps.
type plainModel struct {
	surplus, horizon int // the horizon is 0 if it is infinite
	discount         float64
	start            []float64     // the chance of each phase
	moves            [][]plainMove // from each phase
	premiums         []int
	claims           []plainLaw // by the phase left

	strategy              model.Strategy
	thresholds, dividends []int // of the layers; or the counter's threshold and dividend, which is -1 for the excess
	h, cap                int
	cyclic                bool
	below                 model.Below
	claimFirst            float64
}

type plainMove struct {
	to    int
	prob  float64
	claim bool
}

// plainLaw has some atoms, and with the remaining probability a Pareto tail that is rounded up.
type plainLaw struct {
	values              []int
	probs               []float64
	heavy, shape, scale float64
}

func (l *plainLaw) tail(k int) float64 {
	if l.heavy == 0 {
		return 0
	}
	return l.heavy * math.Pow(1+float64(k)/l.scale, -l.shape)
}

// The penalty that the solver finds beside the usual measures.
const plainDiscount, plainDeficitMax = 0.99, 5

type plainSums struct{ ruin, times, before, deficit, shallow, mean, second, ruinedMean float64 }

// plainMass is E[D^k; the state] for k = 0, 1 and 2.
type plainMass [3]float64

func (m plainMass) paying(worth, prob float64) plainMass {
	return plainMass{prob * m[0], prob * (m[1] + worth*m[0]), prob * (m[2] + 2*worth*m[1] + worth*worth*m[0])}
}

type plainLevels struct {
	masses []plainMass
	lo, hi int // those in use
}

func (l *plainLevels) add(level int, m plainMass) {
	if level >= len(l.masses) {
		l.masses = append(l.masses, make([]plainMass, level+1-len(l.masses))...)
	}
	if l.lo >= l.hi {
		l.lo, l.hi = level, level
	}
	l.lo, l.hi = min(l.lo, level), max(l.hi, level+1)
	at := &l.masses[level]
	at[0], at[1], at[2] = at[0]+m[0], at[1]+m[1], at[2]+m[2]
}

type plainSolver struct {
	*plainModel
	now, next []plainLevels // by phase, then counter
	period    int
	worth     float64 // of money at the end of this period
	ruined    plainSums
	tails     [][]float64 // by phase
	work      int
}

func newPlainSolver(m *plainModel) *plainSolver {
	s := &plainSolver{plainModel: m, now: make([]plainLevels, len(m.moves)*m.h), next: make([]plainLevels, len(m.moves)*m.h), worth: 1, tails: make([][]float64, len(m.moves))}
	for phase, prob := range m.start {
		if prob > 0 {
			s.now[phase*m.h].add(m.surplus, plainMass{prob})
		}
	}
	return s
}

func (s *plainSolver) step() {
	opening := s.worth
	s.period++
	s.worth = math.Pow(s.discount, float64(s.period))
	for state := range s.now {
		levels := &s.now[state]
		for level := levels.lo; level < levels.hi; level++ {
			if m := levels.masses[level]; m[0] > 1e-120 {
				s.from(state/s.h, state%s.h+1, level, m, opening)
			}
			levels.masses[level] = plainMass{}
		}
		s.work += 1 + levels.hi - levels.lo
		levels.lo, levels.hi = 0, 0
	}
	s.now, s.next = s.next, s.now
}

// payable returns what the barrier or counter pays from a level.
func (s *plainSolver) payable(level int) int {
	excess := max(level-s.thresholds[0], 0)
	if s.dividends[0] < 0 {
		return excess
	}
	return min(excess, s.dividends[0])
}

func (s *plainSolver) from(phase, counter, start int, m plainMass, opening float64) {
	level := start + s.premiums[phase]
	if s.strategy == model.Layers {
		layer := 0
		for layer < len(s.thresholds) && start >= s.thresholds[layer] {
			layer++
		}
		level, m = level-s.dividends[layer], m.paying(opening*float64(s.dividends[layer]), 1)
	}
	wasAbove := s.strategy == model.Counter && start >= s.thresholds[0]
	due := s.strategy == model.Barrier || wasAbove && counter == s.h
	for _, move := range s.moves[phase] {
		end := plainEnd{move.to, counter, wasAbove, due, false}
		switch {
		case !move.claim:
			s.end(end, level, m.paying(0, move.prob))
		case !due || s.strategy == model.Barrier:
			s.claim(phase, end, level, m.paying(0, move.prob))
		default:
			s.claim(phase, end, level, m.paying(0, move.prob*s.claimFirst))
			end.due, end.paidFirst = false, true
			s.claim(phase, end, level-s.payable(level), m.paying(s.worth*float64(s.payable(level)), move.prob*(1-s.claimFirst)))
		}
	}
}

type plainEnd struct {
	phase, counter           int
	wasAbove, due, paidFirst bool
}

func (s *plainSolver) claim(phase int, end plainEnd, level int, m plainMass) {
	if m[0] == 0 {
		return
	}
	law, ruin, shallow := &s.claims[phase], 0.0, 0.0
	for i, y := range law.values {
		if y <= level {
			s.end(end, level-y, m.paying(0, law.probs[i]))
			continue
		}
		ruin += law.probs[i]
		s.ruined.deficit += m[0] * law.probs[i] * float64(y-level)
		if y-level <= plainDeficitMax {
			shallow += law.probs[i]
		}
	}
	if law.heavy > 0 {
		for len(s.tails[phase]) <= level+plainDeficitMax {
			s.tails[phase] = append(s.tails[phase], law.tail(len(s.tails[phase])))
		}
		tail := s.tails[phase]
		for y := 1; y <= level; y++ {
			s.end(end, level-y, m.paying(0, tail[y-1]-tail[y]))
		}
		ruin, shallow = ruin+tail[level], shallow+tail[level]-tail[level+plainDeficitMax]
	}
	if ruin == 0 {
		return
	}
	r := &s.ruined
	r.ruin += ruin * m[0]
	r.times += ruin * m[0] * float64(s.period)
	r.before += ruin * m[0] * float64(level)
	r.ruinedMean += ruin * m[1]
	r.second += ruin * m[2]
	if shallow > 0 {
		r.shallow += shallow * m[0] * math.Pow(plainDiscount, float64(s.period))
	}
}

func (s *plainSolver) end(e plainEnd, level int, m plainMass) {
	s.work++
	paid := 0
	if e.due {
		paid = s.payable(level)
	}
	counter, isAbove := e.counter, s.strategy == model.Counter && level-paid >= s.thresholds[0]
	switch {
	case e.wasAbove && isAbove && counter < s.h:
		counter++
	case s.cyclic && e.wasAbove && counter == s.h && (isAbove || e.paidFirst), !isAbove && s.below == model.Reset:
		counter = 1
	case !e.wasAbove && !isAbove && s.below == model.Countdown:
		counter = max(counter-1, 1)
	}
	if s.cap > 0 {
		paid = max(paid, level-s.cap)
	}
	if paid > 0 {
		m = m.paying(s.worth*float64(paid), 1)
	}
	s.next[e.phase*s.h+counter-1].add(level-paid, m)
}

// sums returns the values if the horizon were now, and the chance of being alive.
func (s *plainSolver) sums() (sums plainSums, alive float64) {
	sums = s.ruined
	sums.mean = sums.ruinedMean
	for _, levels := range s.now {
		for _, m := range levels.masses[levels.lo:levels.hi] {
			alive, sums.mean, sums.second = alive+m[0], sums.mean+m[1], sums.second+m[2]
		}
	}
	return sums, alive
}

// solve returns the values at the horizon, and at half of it. An infinite one is
// followed from some period on until the work is spent, doubling the time.
func (m *plainModel) solve(leastPeriods, work int) (whole, half plainSums, periods int) {
	s := newPlainSolver(m)
	for last := m.horizon; last > 0 && s.period < last; s.step() {
		if s.period == last/2 {
			half, _ = s.sums()
		}
	}
	whole, alive := s.sums()
	for last := 8; m.horizon == 0 && (last <= 2*leastPeriods || s.work < work/3 && alive > 1e-30 && whole != half); last *= 2 {
		for s.period < last && s.work < 2*work {
			s.step()
		}
		if s.period < last {
			return whole, half, last / 2
		}
		half = whole
		whole, alive = s.sums()
	}
	return whole, half, s.period
}
