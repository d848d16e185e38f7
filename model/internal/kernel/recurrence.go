package kernel

import (
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Recurrence convolves with taps of the form Start Matrix^(k-2) Exit, for k >= 2, where Start is a row and Exit a
// column. The probabilities of a discrete phase-type distribution have that form. Each output costs the same
// however long the taps are, because output x is state(x) Exit, where
//
//	state(x) = state(x - 1) Matrix + source(x - 2) Start.
//
// The outputs are cut into stretches of equal length. The contribution of a stretch's sources to the state at its
// end is a dot product, and so is quick to compute. Those products give the state at the start of every stretch,
// after which the stretches are independent.
type Recurrence struct {
	start, exit, matrix []float64 // the matrix is stored row by row

	// These are computed by the first convolution that has more than one stretch.
	inflow [][]float64 // for each phase, the weight of each source in the state at the end of its stretch
	power  []float64   // the matrix to the power Stretch
}

// Stretch is the number of outputs that a [Recurrence] gives to one core at a time. It must be a power of 2.
const Stretch = 4096

// NewRecurrence returns the recurrence with the given vectors and matrix. The matrix is stored row by row.
func NewRecurrence(start, exit, matrix []float64) *Recurrence {
	return &Recurrence{start: start, exit: exit, matrix: matrix}
}

// Cost returns the rough cost of one output, in the time of one of Convolve's multiply-adds.
func (r *Recurrence) Cost() int { return 10 * len(r.start) * (len(r.start) + 2) }

// times sets dst to the product of a row and a square matrix.
func times(dst, row, matrix []float64) {
	n := len(row)
	for b := range dst {
		total := 0.0
		for a, held := range row {
			total += held * matrix[a*n+b]
		}
		dst[b] = total
	}
}

func (r *Recurrence) prepareStretches() {
	n := len(r.start)
	r.inflow = slices.Collect(slices.Chunk(make([]float64, n*Stretch), Stretch))
	state, next := slices.Clone(r.start), make([]float64, n)
	for j := Stretch - 1; j >= 0; j-- {
		for phase, held := range state {
			r.inflow[phase][j] = held
		}
		times(next, state, r.matrix)
		state, next = next, state
	}
	r.power = r.matrix
	for steps := 1; steps < Stretch; steps *= 2 {
		square := make([]float64, n*n)
		for a := range n {
			times(square[a*n:][:n], r.power[a*n:][:n], r.power)
		}
		r.power = square
	}
}

// FirstStates returns the state at the start of each stretch, for the outputs under hi. The states are stored one
// after another.
func (r *Recurrence) FirstStates(spread Spread, sources []Segment, hi int) []float64 {
	n, stretches := len(r.start), blocksIn(hi, Stretch)
	states := make([]float64, n*stretches)
	if stretches == 1 {
		return states
	}
	if r.inflow == nil {
		r.prepareStretches()
	}
	spread(stretches-1, 8*float64(n*hi), func(i, _ int) {
		for _, s := range sources {
			offset := s.From + 2 - i*Stretch // of the segment within the stretch's sources
			from, to := max(offset, 0), min(offset+len(s.Values), Stretch)
			for phase := 0; phase < n && from < to; phase++ {
				states[(i+1)*n+phase] += floats.Dot(r.inflow[phase][from:to], s.Values[from-offset:to-offset])
			}
		}
	})
	carried := make([]float64, n)
	for i := 1; i < stretches; i++ {
		times(carried, states[(i-1)*n:][:n], r.power)
		floats.Add(states[i*n:][:n], carried)
	}
	return states
}

// AddStretch adds the last len(dst) outputs of a stretch to dst. The slice src runs from the start of the stretch,
// and holds source(x - 2) for each output x.
func (r *Recurrence) AddStretch(dst, src, firstStates []float64, stretch int) {
	n, skipped := len(r.start), len(src)-len(dst)
	state := firstStates[stretch*n:][:n]
	if n == 1 {
		held, start, decay, exit := state[0], r.start[0], r.matrix[0], r.exit[0]
		for j, x := range src {
			held = held*decay + x*start
			if j >= skipped {
				dst[j-skipped] += held * exit
			}
		}
		return
	}
	both := append(slices.Clone(state), state...)
	state, next := both[:n], both[n:]
	for j, x := range src {
		sum := 0.0
		for b, start := range r.start {
			total := x * start
			for a, held := range state {
				total += held * r.matrix[a*n+b]
			}
			next[b] = total
			sum += total * r.exit[b]
		}
		state, next = next, state
		if j >= skipped {
			dst[j-skipped] += sum
		}
	}
}
