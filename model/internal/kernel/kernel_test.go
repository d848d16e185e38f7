package kernel

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

// guarded returns a matrix of small whole numbers, so that every sum is exact,
// and its backing array, which holds NaN before, between and after the rows.
func guarded(rng *rand.Rand, rows, cols int) (Matrix, []float64) {
	const guard = 40
	stride := cols + rng.IntN(5)
	all := slices.Repeat([]float64{math.NaN()}, 2*guard+rows*stride)
	m := Matrix{all[guard : guard+(rows-1)*stride+cols], stride}
	for r := range rows {
		for i := range cols {
			m.Data[r*stride+i] = float64(rng.IntN(19) - 9)
		}
	}
	return m, all
}

func at(m Matrix, r, i int) float64 { return m.Data[r*m.Stride+i] }

// expect runs the kernel and checks each output and each guard of dst.
func expect(t *testing.T, dst Matrix, all []float64, rows, cols int, want func(r, i int) float64, run func()) {
	t.Helper()
	expected := slices.Clone(all)
	offset := cap(all) - cap(dst.Data)
	for r := range rows {
		for i := range cols {
			expected[offset+r*dst.Stride+i] = want(r, i)
		}
	}
	run()
	if slices.Compare(all, expected) != 0 {
		t.Fatalf("%d rows of %d:\n got %v\nwant %v", rows, cols, all, expected)
	}
}

func TestCombine(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 2000 {
		rows, cols := 1+rng.IntN(6), rng.IntN(40)
		dst, all := guarded(rng, rows, cols)
		a, _ := guarded(rng, rows, cols)
		b, _ := guarded(rng, rows, cols)
		wa, _ := guarded(rng, 1, rows)
		wb, _ := guarded(rng, 1, rows)
		switch rng.IntN(3) {
		case 0:
			a = dst
		case 1:
			b.Stride = 0
		}
		expect(t, dst, all, rows, cols,
			func(r, i int) float64 { return wa.Data[r]*at(a, r, i) + wb.Data[r]*at(b, r, i) },
			func() { Combine(dst, a, b, wa.Data, wb.Data, cols) })
	}
}

func TestConvolve(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	for range 2000 {
		rows, cols, sources, lag := 1+rng.IntN(7), rng.IntN(250), rng.IntN(250), rng.IntN(200)-50
		dst, all := guarded(rng, rows, Padded(cols))
		base, _ := guarded(rng, rows, Padded(cols))
		src, _ := guarded(rng, rows, sources)
		if rng.IntN(2) == 0 {
			base = dst
		}
		row, _ := guarded(rng, 1, rng.IntN(70))
		weights := append(make([]float64, rng.IntN(20)), row.Data...)
		before := Matrix{slices.Clone(dst.Data), dst.Stride}
		expect(t, dst, all, rows, cols, func(r, i int) float64 {
			sum := at(base, r, i)
			for j := range sources {
				if k := lag + i - j; k >= 0 && k < len(weights) {
					sum += at(src, r, j) * weights[k]
				}
			}
			return sum
		}, func() {
			Convolve(dst, base, src, rows, cols, sources, NewTaps(weights), lag)
			for r := range rows { // the padding may hold anything
				copy(dst.From(r, cols).Data[:Padded(cols)-cols], before.From(r, cols).Data)
			}
		})
	}
}

func TestShortSlicesPanicBeforeTheAssembly(t *testing.T) {
	short, long := Matrix{make([]float64, 15), 0}, Matrix{make([]float64, 16), 0}
	one := []float64{1}
	for name, run := range map[string]func(){
		"Combine":  func() { Combine(long, long, short, one, one, 16) },
		"Convolve": func() { Convolve(short, long, long, 1, 15, 1, NewTaps(one), 0) },
	} {
		t.Run(name, func(t *testing.T) {
			defer func() {
				if recover() == nil {
					t.Error("no panic")
				}
			}()
			run()
		})
	}
}

// BenchmarkConvolve reports the kernel's share of the core's peak. Each turn of the kernel
// stands beside one of bare multiply-adds, and the best of each counts.
func BenchmarkConvolve(b *testing.B) {
	const work = 2e7 // multiply-adds in a turn
	for _, rows := range []int{1, 3, 5} {
		for _, n := range []int{200, 500, 2000} {
			b.Run(fmt.Sprintf("rows=%d/levels=%d", rows, n), func(b *testing.B) {
				rng := rand.New(rand.NewPCG(3, 3))
				dst, _ := guarded(rng, rows, Padded(n))
				src, _ := guarded(rng, rows, Padded(n))
				taps := NewTaps(slices.Repeat([]float64{0.5}, n))
				useful := rows * n * (n + 1) / 2
				calls := work/useful + 1
				var peak, best float64
				for b.Loop() {
					start := time.Now()
					done := Spin(work / 100)
					peak = max(peak, float64(done)/float64(time.Since(start)))
					start = time.Now()
					for range calls {
						Convolve(dst, src, src, rows, n, n, taps, 0)
					}
					best = max(best, float64(calls*useful)/float64(time.Since(start)))
				}
				b.ReportMetric(best, "FMA/ns")
				if peak > 0 {
					b.ReportMetric(100*best/peak, "%peak")
				}
			})
		}
	}
}

func TestMultiply(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	for range 300 {
		rows, inner, cols := 1+rng.IntN(13), 1+rng.IntN(40), 1+rng.IntN(90)
		random := func(rows, cols int, density float64) Matrix {
			m := Matrix{Stride: RoundUp(cols, TileCols)}
			m.Data = make([]float64, RoundUp(rows, TileRows)*m.Stride+8) // the last eight are guards
			for i := range rows * cols {
				if rng.Float64() < density {
					m.Data[i/cols*m.Stride+i%cols] = float64(rng.IntN(100)) // sums of whole numbers are exact
				}
			}
			return m
		}
		dst, a, b := random(rows, cols, 1), random(rows, inner, rng.Float64()*rng.Float64()), random(inner, cols, 1)
		want := slices.Clone(dst.Data)
		for i := range rows * cols {
			for k := range inner {
				want[i/cols*dst.Stride+i%cols] += a.Data[i/cols*a.Stride+k] * b.Data[k*b.Stride+i%cols]
			}
		}
		if Multiply(dst, a, b, rows, inner, cols); !slices.Equal(dst.Data, want) {
			t.Fatalf("%d × %d × %d: got %v, want %v", rows, inner, cols, dst.Data, want)
		}
	}
}

func TestSums(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	whole := func(n int) []float64 { // sums of whole numbers are exact
		values := make([]float64, n)
		for i := range values {
			values[i] = float64(rng.IntN(100))
		}
		return values
	}
	for range 500 {
		stride := []int{200, 900}[rng.IntN(2)]
		from := rng.IntN(20)
		to, sources, dst := from+rng.IntN(stride-50), [][]float64{whole(stride), whole(2 * stride)}, whole(4*stride)
		want := slices.Clone(dst)
		var sums Sums
		for row := range 4 {
			lo, hi := rng.IntN(2)*rng.IntN(60), stride-rng.IntN(2)*rng.IntN(stride)
			sums.Row(row*stride+3, lo, hi)
			out := make([]float64, to-from)
			for range rng.IntN(6) {
				source, offset, weight := rng.IntN(2), rng.IntN(30)-from, float64(rng.IntN(9))
				sums.Weigh(sums.Add(source, offset, -1), weight)
				for i := range out {
					out[i] += weight * sources[source][offset+from+i]
				}
			}
			lo, hi = max(lo, from), min(hi, to)
			if row > 0 && lo < hi {
				copy(want[row*stride+3+lo:], out[lo-from:hi-from])
			}
		}
		if sums.Run(dst, sources, 1, 4, from, to); !slices.Equal(dst, want) {
			t.Fatalf("columns %d to %d: got %v, want %v", from, to, dst, want)
		}
	}
}

func TestDenormalsAreFlushedAndThenRestored(t *testing.T) {
	half := func() float64 {
		dst := []float64{0}
		AddScaled(dst, 0.5, []float64{2.3e-308})
		return dst[0]
	}
	restore := FlushDenormals()
	flushed := half()
	if restore(); half() == 0 || (flushed == 0) != vector {
		t.Error(flushed, half())
	}
}
