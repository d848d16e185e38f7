package kernel

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// backwards is a Spread whose calls come last to first, each on a worker of its own.
func backwards(n int, _ float64, task func(i, worker int)) {
	for i := n - 1; i >= 0; i-- {
		task(i, i)
	}
}

// randomSegments returns two segments with a gap between, of values that fall by some factor over all the levels.
func randomSegments(rng *rand.Rand, levels int, fall float64) (segments []Segment, all []float64) {
	ends := []int{rng.IntN(levels / 8), rng.IntN(levels), rng.IntN(levels), levels - rng.IntN(levels/8)}
	slices.Sort(ends)
	all = make([]float64, levels)
	for span := range slices.Chunk(ends, 2) {
		for j := span[0]; j < span[1]; j++ {
			all[j] = (1 + rng.Float64()) * math.Pow(fall, float64(j)/float64(levels))
		}
		segments = append(segments, Segment{span[0], all[span[0]:span[1]]})
	}
	return segments, all
}

// termByTerm returns one output of a convolution, with Kahan's compensation.
func termByTerm(sources, taps []float64, output int) (sum float64) {
	lost := 0.0
	for j := max(output-len(taps)+1, 0); j < min(output+1, len(sources)); j++ {
		term := sources[j]*taps[output-j] - lost
		next := sum + term
		lost, sum = next-sum-term, next
	}
	return sum
}

func tabulate(n int, f func(k float64) float64) []float64 {
	values := make([]float64, n)
	for k := range values {
		values[k] = f(float64(k))
	}
	return values
}

func TestFourierConvolvesWithinItsNoise(t *testing.T) {
	rng := rand.New(rand.NewPCG(7, 1))
	var f Fourier
	for turn := range 150 {
		levels, block := 300+rng.IntN(12000), 128<<rng.IntN(5)
		segments, sources := randomSegments(rng, levels, []float64{1, 1e-12, 1e-200, 1e150}[turn%4])
		first, decay := rng.IntN(200), 30*rng.Float64()/float64(levels)
		weights := tabulate(first+1+rng.IntN(levels), func(k float64) float64 { return rng.Float64() * math.Exp(-decay*k) })
		clear(weights[:first])
		lo := rng.IntN(levels / 2)
		dst, base := make([]float64, levels-lo), make([]float64, levels-lo)
		copy(base, sources[lo:])

		noise := f.Convolve([]Spread{OneCore, backwards}[turn%3%2], dst, base, lo, segments, NewTaps(weights), block)
		for i := 0; i < len(dst); i += 1 + rng.IntN(80) {
			want := base[i] + termByTerm(sources, weights, lo+i)
			if allowed := noise[(lo+i)/block-lo/block] + 4e-16*want; !(math.Abs(dst[i]-want) <= allowed) {
				t.Fatalf("turn %d, level %d of %d, block %d: got %v, want %v within %.1e", turn, lo+i, levels, block, dst[i], want, allowed)
			}
		}
	}
}

func TestRecurrenceConvolvesOverSeveralStretches(t *testing.T) {
	const levels, p = 3*Stretch + 100, 0.999
	rng := rand.New(rand.NewPCG(7, 3))
	for _, c := range []struct {
		*Recurrence
		tap func(k float64) float64
	}{
		{NewRecurrence([]float64{2}, []float64{3}, []float64{p}), func(k float64) float64 { return 6 * math.Pow(p, k-2) }},
		{NewRecurrence([]float64{1, 0}, []float64{0, 1}, []float64{p, 1, 0, p}), func(k float64) float64 { return (k - 2) * math.Pow(p, k-3) }},
	} {
		taps := tabulate(levels, c.tap)
		clear(taps[:2])
		segments, sources := randomSegments(rng, levels, 1e-6)
		states := c.FirstStates(backwards, segments, levels)
		for stretch := range blocksIn(levels, Stretch) {
			src := make([]float64, min(Stretch, levels-stretch*Stretch))
			Gather(src, stretch*Stretch-2, segments)
			skipped := rng.IntN(50)
			got := make([]float64, len(src)-skipped)
			c.AddStretch(got, src, states, stretch)
			for i := 0; i < len(got); i += 1 + rng.IntN(100) {
				x := stretch*Stretch + skipped + i
				if want := termByTerm(sources, taps, x); !(math.Abs(got[i]-want) <= 1e-12*want) {
					t.Fatalf("%d phases, level %d: got %v, want %v", len(c.start), x, got[i], want)
				}
			}
		}
	}
}

// BenchmarkFourier gives the time of each size of block beside its estimated cost.
func BenchmarkFourier(b *testing.B) {
	for _, size := range [][2]int{{2000, 2000}, {5000, 1000}, {5000, 5000}, {20000, 2000}, {20000, 20000}, {400000, 400000}} {
		levels := size[0]
		taps := NewTaps(tabulate(size[1], func(k float64) float64 { return 1 / (1 + k) }))
		sources, dst := []Segment{{0, tabulate(levels, math.Sqrt)}}, make([]float64, levels)
		best, cost := FourierBlock(taps, 0, levels)
		for block := max(best/2, cachedPoints); block <= 2*best; block *= 2 {
			b.Run(fmt.Sprintf("levels=%d/taps=%d/block=%d", levels, size[1], block), func(b *testing.B) {
				var f Fourier
				for b.Loop() {
					f.Convolve(OneCore, dst, sources[0].Values, 0, sources, taps, block)
				}
				b.ReportMetric(float64(b.Elapsed())/float64(b.N*levels), "ns/level")
				if block == best {
					b.ReportMetric(cost/float64(levels), "cost/level")
				}
			})
		}
	}
}
