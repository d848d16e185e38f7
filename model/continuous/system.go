package continuous

import (
	"math"
	"slices"

	"github.com/finetti/finetti/internal/abort"
	"github.com/finetti/finetti/internal/kernel"
)

// system is a set of expected values that are found together.
//
// It has a copy of the process for each grade from 0 to order, whose value is
// that moment of a reward. Discounting is a move to a state that rises for ever.
type system struct {
	order  int
	reward func(l layer, premium float64) float64 // its rate
	force  float64                                // of interest on the reward
	// forces on grade 0 and on all grades, besides.
	forceOnFirst, forceOnAll float64

	// A penalty on the surplus before ruin needs to know which claim is the last.
	// Any claim from within the window may be taken as such: it then falls through
	// further grades, which multiply it by a power of the distance fallen.
	window *window

	// atRuin gives the value of ruin in each column, by grade and phase of claim.
	columns int
	atRuin  func(grade, phase, column int) float64
	// survival is the column in which a path that is never ruined counts 1, or -1.
	survival int
}

// window is the levels above from, up to and including to.
type window struct {
	from, to float64
	power    int
}

// fluidIn returns the system's fluid in a layer. A clock that rings at the given
// rate ends the horizon. If last is set, claims can be taken as the last.
func (p *process) fluidIn(sys *system, l layer, moves []move, clock complex128, last bool) *fluid {
	f, size := &fluid{}, len(p.speeds)+1
	for grade := range sys.order + 1 {
		first := f.add(grade, p.speeds...)
		stopped := f.add(grade, 1)
		for _, m := range moves {
			f.link(first+m.from, first+m.to, m.rate)
		}
		force := float64(grade)*sys.force + sys.forceOnAll
		if grade == 0 {
			force += sys.forceOnFirst
		}
		for i, premium := range p.speeds[:p.times] {
			f.speeds[first+i] -= l.dividend(premium)
			if f.link(first+i, stopped, clock+complex(force, 0)); grade > 0 {
				f.link(first+i, first+i-size, complex(float64(grade)*sys.reward(l, premium), 0))
			}
		}
	}
	if sys.window != nil {
		top := p.addDescent(f, sys.order+1, sys.window.power, 1)
		for _, m := range moves {
			if last && m.from < p.times && m.to >= p.times {
				f.link(m.from, top+m.to-p.times, m.rate)
			}
		}
	}
	return f
}

// addDescent adds grades, from the given one, in which a claim falls until it
// ends; it then stays in a state with the given speed. The value in the last of
// them, whose first state it returns, is that in the first times the distance
// fallen to some power.
func (p *process) addDescent(f *fluid, grade, power int, speed float64) (first int) {
	claims := p.speeds[p.times:]
	for k := range power + 1 {
		first = f.add(grade+k, claims...)
		ended := f.add(grade+k, speed)
		for _, m := range p.moves {
			if m.from >= p.times && m.to >= p.times {
				f.link(first+m.from-p.times, first+m.to-p.times, m.rate)
			} else if m.from >= p.times {
				f.link(first+m.from-p.times, ended, m.rate)
			}
		}
		for i := 0; k > 0 && i < len(claims); i++ {
			f.link(first+i, first+i-len(claims)-1, complex(float64(k), 0))
		}
	}
	return first
}

// solution is a system solved for every surplus.
type solution struct {
	*workspace
	process *process
	sys     *system
	layers  []layer
	ladders []*ladder
	feet    []*medium // of each layer at its lowest level itself
	ends    []ends
}

// maxPhases keeps one solution to a minute or so.
const maxPhases = 4500

func (w *workspace) solve(p *process, layers []layer, sys *system, clock complex128) *solution {
	defer kernel.FlushDenormals()()
	w.reset(imag(clock) != 0)
	if sys.window != nil {
		layers = divide(divide(layers, sys.window.from), sys.window.to)
	}
	s := &solution{workspace: w, process: p, sys: sys, layers: layers}
	mediumOf := func(l layer, moves []move, last bool) *medium {
		f := p.fluidIn(sys, l, moves, clock, last)
		if len(f.speeds) > maxPhases {
			abort.Withf("needs %d phases for its moments or powers, and the limit is %d; use fewer phases or lower moments", len(f.speeds), maxPhases)
		}
		return w.newMedium(f)
	}
	var outer ends
	var slabs []*slab // from the bottom up
	var below *medium
	places := make([]int, len(layers)) // of each layer among slabs
	if p.overdrawn != nil {
		below = mediumOf(layers[0], p.overdrawn, false)
		debt := w.endless(below, fromAbove, s.valuesAtRuin(below))
		slabs = append(slabs, debt.rungs[debt.whole])
	}
	for i, l := range layers {
		inside := sys.window != nil && sys.window.from <= l.level && l.level < sys.window.to
		m := mediumOf(l, p.moves, inside)
		foot := m
		if sys.window != nil && (l.level == sys.window.from || l.level == sys.window.to) {
			foot = mediumOf(l, p.moves, l.level == sys.window.to)
		}
		if below != nil && !slices.Equal(below.rising, m.rising) {
			slabs = append(slabs, w.threshold(below, foot))
		}
		var rungs *ladder
		if i+1 < len(layers) {
			rungs = w.layer(m, layers[i+1].level-l.level)
		} else {
			outer = ends{s.valuesAtRuin(m), s.valuesAtSurvival(m)}
			rungs = w.endless(m, fromBelow, outer.top)
		}
		s.ladders, s.feet, places[i], below = append(s.ladders, rungs), append(s.feet, foot), len(slabs), m
		slabs = append(slabs, w.rung(rungs, rungs.whole))
	}
	for i := len(slabs) - 2; i >= 0; i-- {
		slabs[i] = w.stack(slabs[i], slabs[i+1])
	}
	each := make([]ends, len(slabs))
	for i, stacked := range slabs[:len(slabs)-1] {
		each[i], outer = w.halves(stacked, outer)
	}
	each[len(slabs)-1] = outer
	for _, place := range places {
		s.ends = append(s.ends, each[place])
	}
	return s
}

func (s *solution) valuesAtRuin(m *medium) *matrix {
	values, claims := s.zeros(len(m.down), s.sys.columns), len(s.process.speeds)-s.process.times
	for i, grade := range m.down {
		for column := 0; column < s.sys.columns && (s.process.overdrawn == nil || i%claims == claims-1); column++ {
			values.set(i, column, complex(s.sys.atRuin(grade, i%claims, column), 0))
		}
	}
	return values
}

func (s *solution) valuesAtSurvival(m *medium) *matrix {
	values := s.zeros(len(m.up), s.sys.columns)
	for i, grade := range m.up {
		if grade == 0 && s.sys.survival >= 0 {
			values.set(i, s.sys.survival, 1)
		}
	}
	return values
}

// at returns the values from a surplus: each column of grade 0, and so on up.
func (s *solution) at(surplus float64) []complex128 {
	i := holding(s.layers, surplus)
	l, height, resolve := s.ladders[i], surplus-s.layers[i].level, s.ladders[i].resolve
	if height == 0 {
		resolve = s.feet[i].resolve
	}
	rung := s.reach(l, height)
	defer s.release(s.mark())
	byState := s.product(resolve, s.within(l, rung, height, s.ends[i]))
	values := make([]complex128, (s.sys.order+1)*s.sys.columns)
	for k := range values {
		first := k / s.sys.columns * (len(s.process.speeds) + 1)
		for state, chance := range s.process.start {
			values[k] += complex(chance, 0) * byState.at(first+state, k%s.sys.columns)
		}
		if size := real(values[k]) + imag(values[k]); math.IsNaN(size) || math.IsInf(size, 0) {
			abort.With(errOverflow)
		}
	}
	return values
}
