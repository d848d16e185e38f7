package observed

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"
)

// drawn returns n excesses over 100, and as many values below it.
func drawn(rng *rand.Rand, n int, shape, scale float64) (values []float64) {
	for range n {
		values = append(values, 100*rng.Float64(), 100+scale*math.Expm1(shape*rng.ExpFloat64())/shape)
	}
	return values
}

// At the maximum, the mean of log(1 + ξ y / σ) is ξ and the mean of 1 / (1 + ξ y / σ) is 1 / (1 + ξ).
// With a given shape, only the second holds.
func TestTheFitSolvesTheLikelihoodEquations(t *testing.T) {
	for seed := range uint64(100) {
		rng := rand.New(rand.NewPCG(seed, 18))
		n, shape := 40+rng.IntN(300), 1.8*rng.Float64()-0.3
		values := drawn(rng, n, shape, math.Exp(20*rng.Float64()-4))
		for _, r := range []TailRequest{{Above: 100}, {Above: 100, HasShape: true, Shape: shape}} {
			fit, err := FitTail(NewSample(values), r)
			if err != nil || fit.Excesses != n || math.Abs(fit.Share-0.5) > 1e-12 {
				t.Fatalf("seed %d: %+v, %v", seed, fit, err)
			}
			var logs, inverses float64
			for _, x := range values {
				if z := fit.Shape * (x - 100) / fit.Scale; x > 100 {
					logs += math.Log1p(z) / float64(n)
					inverses += 1 / (1 + z) / float64(n)
				}
			}
			if math.Abs(inverses*(1+fit.Shape)-1) > 1e-7 || !r.HasShape && math.Abs(logs-fit.Shape) > 1e-7 {
				t.Errorf("seed %d: %+v gives the means %v and %v", seed, fit, logs, inverses)
			}
		}
	}
}

func TestStandardErrorsMatchTheScatterOfTheEstimates(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 18))
	var shapes, scales []float64 // in standard errors from the truth
	for range 300 {
		fit, err := FitTail(NewSample(drawn(rng, 300, 0.4, 7)), TailRequest{Above: 100})
		if err != nil {
			t.Fatal(err)
		}
		shapes, scales = append(shapes, (fit.Shape-0.4)/fit.ShapeError), append(scales, (fit.Scale-7)/fit.ScaleError)
	}
	for _, scores := range [][]float64{shapes, scales} {
		if mean, deviation := stat.MeanStdDev(scores, nil); !(math.Abs(mean) < 0.3 && math.Abs(deviation-1) < 0.15) {
			t.Errorf("the scores have the mean %v and the deviation %v", mean, deviation)
		}
	}
}

func TestSamplesWithoutAFit(t *testing.T) {
	for want, values := range map[string][]float64{
		"under the greatest observation, 10": {1, 10},
		"there are 2, and it takes 3":        {1, 11, 12, 12},
		"end so abruptly":                    {11, 13, 17, 19.6, 19.7, 19.8, 19.9, 20},
		"write censored_at = 20,":            {11, 13, 17, 20, 20, 20},
		"write censored_at = 30,":            {11, 13, 17, 30, 30, 30, 30, 30, 31.5, 44},
	} {
		if _, err := FitTail(NewSample(values), TailRequest{Above: 10}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v: %v", values, err)
		}
	}
	// An exponential's scale is the mean excess, with the standard error scale / √n.
	fit, err := FitTail(NewSample([]float64{1, 11, 12, 12, 19}), TailRequest{Above: 10, HasShape: true})
	if err != nil || math.Abs(fit.Scale-3.5) > 1e-9 || math.Abs(fit.ScaleError-1.75) > 1e-6 {
		t.Errorf("%+v, %v", fit, err)
	}
}

// Claims that were cut off at their 90th percentile still give the true shape and scale.
func TestCensoredClaimsGiveTheTrueTail(t *testing.T) {
	const shape, scale = 0.5, 7.0
	limit := 100 + scale*(math.Pow(0.1, -shape)-1)/shape
	rng := rand.New(rand.NewPCG(2, 18))
	var shapes, scales []float64 // in standard errors from the truth
	for range 200 {
		values := drawn(rng, 400, shape, scale)
		whole, err := FitTail(NewSample(values), TailRequest{Above: 100, CensoredAt: limit})
		for i := range values {
			values[i] = min(values[i], limit)
		}
		fit, cutErr := FitTail(NewSample(values), TailRequest{Above: 100, CensoredAt: limit})
		if err != nil || cutErr != nil || fit.Censored != whole.Censored || math.Abs(fit.Shape-whole.Shape) > 1e-6 {
			t.Fatalf("%+v, %v; before they were cut off, %+v, %v", fit, cutErr, whole, err)
		}
		shapes, scales = append(shapes, (fit.Shape-shape)/fit.ShapeError), append(scales, (fit.Scale-scale)/fit.ScaleError)
	}
	for _, scores := range [][]float64{shapes, scales} {
		if mean, deviation := stat.MeanStdDev(scores, nil); !(math.Abs(mean) < 0.3 && math.Abs(deviation-1) < 0.15) {
			t.Errorf("the scores have the mean %v and the deviation %v", mean, deviation)
		}
	}
	// A censored exponential's scale is the sum of all excesses over the number of exact ones.
	fit, err := FitTail(NewSample([]float64{1, 11, 12, 15, 20, 20, 20, 26}), TailRequest{Above: 10, HasShape: true, CensoredAt: 20})
	if err != nil || math.Abs(fit.Scale-16) > 1e-7 || math.Abs(fit.ScaleError-16/math.Sqrt(3)) > 1e-5 {
		t.Errorf("%+v, %v", fit, err)
	}
}
