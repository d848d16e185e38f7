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

	penalties []plainPenalty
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

// plainPenalty is E[discount^T onSurplus onDeficit S^order; ruin]. Without onDeficit that factor is 1.
type plainPenalty struct {
	discount  float64
	order     int
	onSurplus func(phase, start, met int) float64 // of the ruining period's start, and of the level that the claim met
	onDeficit func(deficit int) float64           // which must be 0 above plainDeficitMax under a heavy tail
}

const plainDeficitMax = 5

// plainSums is what the solver has found by some period.
type plainSums struct {
	period        int
	ruined, alive plainMass
	times         float64 // E[T; ruin]
	penalties     [maxPlainPenalties]float64
}

const maxPlainPenalties = 16

// plainMass is E[S^k; the state] for k from 0 to 3.
type plainMass [4]float64

func (m plainMass) times(prob float64) plainMass {
	return plainMass{prob * m[0], prob * m[1], prob * m[2], prob * m[3]}
}

func (m *plainMass) add(other plainMass) {
	m[0], m[1], m[2], m[3] = m[0]+other[0], m[1]+other[1], m[2]+other[2], m[3]+other[3]
}

// paying adds a dividend with the present value w, by the binomial theorem.
func (m plainMass) paying(w float64) plainMass {
	return plainMass{m[0], m[1] + w*m[0], m[2] + w*(2*m[1]+w*m[0]), m[3] + w*(3*m[2]+w*(3*m[1]+w*m[0]))}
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
	l.masses[level].add(m)
}

type plainSolver struct {
	*plainModel
	now, next []plainLevels // by phase, then counter
	period    int
	worth     float64   // of money at the end of this period
	discounts []float64 // of each penalty, in this period
	found     plainSums
	ruinIn    []float64   // the probability of ruin in each period, from 1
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
	s.ruinIn, s.discounts = append(s.ruinIn, 0), s.discounts[:0]
	for _, penalty := range s.penalties {
		s.discounts = append(s.discounts, math.Pow(penalty.discount, float64(s.period)))
	}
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
		level, m = level-s.dividends[layer], m.paying(opening*float64(s.dividends[layer]))
	}
	wasAbove := s.strategy == model.Counter && start >= s.thresholds[0]
	due := s.strategy == model.Barrier || wasAbove && counter == s.h
	for _, move := range s.moves[phase] {
		end := plainEnd{move.to, counter, wasAbove, due, false}
		switch {
		case !move.claim:
			s.end(end, level, m.times(move.prob))
		case !due || s.strategy == model.Barrier:
			s.claim(phase, start, end, level, m.times(move.prob))
		default:
			s.claim(phase, start, end, level, m.times(move.prob*s.claimFirst))
			end.due, end.paidFirst = false, true
			s.claim(phase, start, end, level-s.payable(level), m.paying(s.worth*float64(s.payable(level))).times(move.prob*(1-s.claimFirst)))
		}
	}
}

type plainEnd struct {
	phase, counter           int
	wasAbove, due, paidFirst bool
}

func (s *plainSolver) claim(phase, start int, end plainEnd, level int, m plainMass) {
	if m[0] == 0 {
		return
	}
	law := &s.claims[phase]
	for i, y := range law.values {
		if y <= level {
			s.end(end, level-y, m.times(law.probs[i]))
		} else {
			s.ruin(phase, start, level, y-level, m.times(law.probs[i]))
		}
	}
	if law.heavy == 0 {
		return
	}
	for len(s.tails[phase]) <= level+plainDeficitMax {
		s.tails[phase] = append(s.tails[phase], law.tail(len(s.tails[phase])))
	}
	tail := s.tails[phase]
	for y := 1; y <= level; y++ {
		s.end(end, level-y, m.times(tail[y-1]-tail[y]))
	}
	for deficit := 1; deficit <= plainDeficitMax; deficit++ {
		s.ruin(phase, start, level, deficit, m.times(tail[level+deficit-1]-tail[level+deficit]))
	}
	s.ruin(phase, start, level, plainDeficitMax+1, m.times(tail[level+plainDeficitMax])) // with all greater deficits
}

func (s *plainSolver) ruin(phase, start, met, deficit int, m plainMass) {
	s.work += len(s.penalties)
	s.found.ruined.add(m)
	s.found.times += m[0] * float64(s.period)
	s.ruinIn[s.period-1] += m[0]
	for i, penalty := range s.penalties {
		value := s.discounts[i] * m[penalty.order] * penalty.onSurplus(phase, start, met)
		if penalty.onDeficit != nil {
			value *= penalty.onDeficit(deficit)
		}
		s.found.penalties[i] += value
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
		m = m.paying(s.worth * float64(paid))
	}
	s.next[e.phase*s.h+counter-1].add(level-paid, m)
}

// sums returns the values if the horizon were now.
func (s *plainSolver) sums() plainSums {
	sums := s.found
	sums.period = s.period
	for _, levels := range s.now {
		for _, m := range levels.masses[levels.lo:levels.hi] {
			sums.alive.add(m)
		}
	}
	return sums
}

// plainRun is the values at the end of a run and at half its length, and the probability of ruin in each period.
type plainRun struct {
	whole, half plainSums
	ruinIn      []float64
}

// solve runs to the horizon. If that is infinite, it doubles the length of the run until it has passed
// some number of periods, and then until the work is spent or nothing changes.
func (m *plainModel) solve(leastPeriods, work int) plainRun {
	s := newPlainSolver(m)
	for s.period < m.horizon {
		s.step()
	}
	whole, half := s.sums(), plainSums{}
	isChanging := func() bool {
		return whole.alive[0] > 1e-30 && (whole.ruined != half.ruined || whole.penalties != half.penalties || !near(whole.alive[3], half.alive[3], 1e-13))
	}
	for last := 8; m.horizon == 0 && (last <= 2*leastPeriods || s.work < work/3 && isChanging()); last *= 2 {
		for s.period < last && s.work < 2*work {
			s.step()
		}
		if s.period < last {
			break
		}
		half, whole = whole, s.sums()
	}
	return plainRun{whole, half, s.ruinIn}
}
