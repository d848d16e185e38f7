package kernel

// Recurrence stands for the taps Start Matrix^(k-2) Exit, from k = 2 on. A
// convolution with them costs the same for each output, however long they are.
type Recurrence struct {
	Start, Exit, Matrix []float64 // the last row by row
}

// Cost returns that of one output, in the time of Convolve's multiply-adds.
func (r *Recurrence) Cost() int { return 10 * len(r.Start) * (len(r.Start) + 2) }

// Add adds Σ src[j] taps[lag+i-j] to each dst[i], for a lag of 0 or more.
func (r *Recurrence) Add(dst, src []float64, lag int) {
	end := lag + len(dst) - 2 // the sources that count
	if len(r.Start) == 1 {
		state, decay, weight := 0.0, r.Matrix[0], r.Start[0]*r.Exit[0]
		for j, x := range src[:max(end, 0)] {
			state = state*decay + x
			if j+2 >= lag {
				dst[j+2-lag] += weight * state
			}
		}
		return
	}
	n := len(r.Start)
	state, next := make([]float64, n), make([]float64, n)
	for j, x := range src[:max(end, 0)] {
		sum := 0.0
		for b, start := range r.Start {
			total := x * start
			for a, held := range state {
				total += held * r.Matrix[a*n+b]
			}
			next[b], sum = total, sum+total*r.Exit[b]
		}
		state, next = next, state
		if j+2 >= lag {
			dst[j+2-lag] += sum
		}
	}
}
