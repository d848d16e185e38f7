package continuous

import "math/cmplx"

// fluid is a level that a Markov process drives. In each state it rises at some
// speed, stands still, or is falling.
type fluid struct {
	speeds []float64
	grades grades
	moves  []move
}

// falling is the speed in a claim. Rates out of such a state are for each unit of level.
const falling = -1

type move struct {
	from, to int
	rate     complex128
}

// add returns the first of some new states.
func (f *fluid) add(grade int, speeds ...float64) int {
	for range speeds {
		f.grades = append(f.grades, grade)
	}
	f.speeds = append(f.speeds, speeds...)
	return len(f.speeds) - len(speeds)
}

func (f *fluid) link(from, to int, rate complex128) {
	if rate != 0 && from != to {
		f.moves = append(f.moves, move{from, to, rate})
	}
}

// medium is a fluid seen by level rather than by time, without its still states.
// The others are its phases: those that rise, and then those that fall.
type medium struct {
	rising   []int // the state of each phase that does
	up, down grades
	// slope is the matrix with which a vector of values by phase obeys f' = slope f.
	slope *matrix
	norm  float64
	// resolve gives the value in each state from those by phase.
	resolve *matrix
}

func (w *workspace) newMedium(f *fluid) *medium {
	var kinds [3][]int // rising, falling and still
	for state, speed := range f.speeds {
		kind := 2
		if speed > 0 {
			kind = 0
		} else if speed < 0 {
			kind = 1
		}
		kinds[kind] = append(kinds[kind], state)
	}
	place, of := make([]int, len(f.speeds)), grades(nil)
	for _, states := range kinds {
		for _, state := range states {
			place[state], of = len(of), append(of, f.grades[state])
		}
	}
	rates := w.zeros(len(of), len(of))
	for _, m := range f.moves {
		i, j := place[m.from], place[m.to]
		rates.set(i, j, rates.at(i, j)+m.rate)
	}
	up, n := len(kinds[0]), len(kinds[0])+len(kinds[1])
	slope, stopping, starting, waiting := w.quarters(rates, n)
	leaving := plus(gradeSums(starting, of[n:], of[:up], nil), gradeSums(w.block(starting, 0, up, len(of)-n, n-up), of[n:], of[up:n], nil))
	next := w.product(w.visits(waiting, leaving, of[n:]), starting)
	w.accumulate(slope, stopping, next)

	m := &medium{rising: kinds[0], up: of[:up], down: of[up:n], slope: slope, resolve: w.zeros(len(of), n)}
	for state, i := range place {
		if i >= n {
			m.resolve.copyBlock(state, 0, next, i-n, 0, 1, n)
			continue
		}
		m.resolve.set(state, i, 1)
		slope.set(i, i, 0)
		var leaving complex128
		for j := range n {
			z := slope.at(i, j) * complex(-1/f.speeds[state], 0)
			if slope.set(i, j, z); of[j] == of[i] {
				leaving += z
			}
		}
		slope.set(i, i, -leaving)
		m.norm = max(m.norm, 2*cmplx.Abs(leaving))
	}
	return m
}
