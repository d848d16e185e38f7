//go:build unix

package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
)

// insurer draws the keys of a study such as an actuary might write.
type insurer struct {
	*rand.Rand
	keys strings.Builder

	// The mean and the deviation of the claims of one period, and the mean of one claim.
	mean, deviation, meanSize float64
	premium                   float64
	// unit is the step to which amounts are rounded, even where the study has no lattice.
	unit       float64
	continuous bool
	auto       bool
}

// randomStudy returns the text of the study with the given number. Each study has one scenario.
func randomStudy(number int) string {
	in := &insurer{Rand: rand.New(rand.NewPCG(2013, uint64(number))), unit: 1}
	switch in.IntN(10) {
	case 0:
		in.continuous = true
		in.continuousClaims()
	case 1, 2:
		in.auto = true
		in.counts()
	case 3, 4, 5:
		in.counts()
	case 6:
		in.seasons()
	default:
		in.renewal()
	}

	loading := in.between(0.05, 0.5)
	in.premium = in.rounded(in.mean*(1+loading)) + in.unit
	capital := in.deviation * in.between(1, 20)
	in.set("premium", in.premium)
	in.set("surplus", in.rounded(capital))
	in.set("discount", pick(in, 0.9, 0.95, 0.98, 0.99, 0.996, 0.999))
	in.set("horizon", pick(in, 5, 10, 20, 40, 60, 100, 120, 365, 1000, math.Inf(1), math.Inf(1)))
	in.strategy(capital * in.between(0.7, 3))

	measures := pick(in, `["ruin_prob"]`, `["ruin_prob", "dividends_mean"]`, `["ruin_prob", "dividends_mean", "dividends_sd"]`,
		`["ruin_prob", "dividends_mean", "dividends_sd"]`, `["ruin_prob", "deficit_at_ruin", "ruin_time_mean"]`)
	return fmt.Sprintf("[model]\n%s\n[output]\nmeasures = %s\n", &in.keys, measures)
}

func pick[T any](in *insurer, choices ...T) T { return choices[in.IntN(len(choices))] }

// between draws a number whose logarithm is uniform.
func (in *insurer) between(least, most float64) float64 {
	return least * math.Pow(most/least, in.Float64())
}

func (in *insurer) rounded(amount float64) float64 { return math.Round(amount/in.unit) * in.unit }

func (in *insurer) set(key string, value any) {
	fmt.Fprintf(&in.keys, "%s = %s\n", key, strings.ToLower(fmt.Sprint(value)))
}

// size draws the distribution of a claim with roughly the given mean, and returns roughly its second moment.
func (in *insurer) size(mean float64) float64 {
	in.meanSize = mean
	cv := in.between(0.5, 3)
	var law string
	switch in.IntN(6) {
	case 0:
		cv = 1
		law = fmt.Sprintf(`dist = "exponential", mean = %.4g`, mean)
	case 1:
		law = fmt.Sprintf(`dist = "gamma", mean = %.4g, cv = %.3g`, mean, cv)
	case 2:
		shape := in.between(2.5, 6)
		cv = math.Sqrt(shape / (shape - 2))
		law = fmt.Sprintf(`dist = "pareto", shape = %.3g, scale = %.4g`, shape, mean*(shape-1))
	case 3: // with a rare catastrophe, which brings a tenth of the mean
		times := math.Round(in.between(20, 500))
		law = fmt.Sprintf(`dist = "mixture", parts = [{ dist = "lognormal", mean = %.4g, cv = %.3g }, %.0f], weights = [%v, %v]`,
			0.9*mean, cv, mean*times, 1-0.1/times, 0.1/times)
		cv = math.Sqrt(cv*cv + 0.1*times)
	default:
		law = fmt.Sprintf(`dist = "lognormal", mean = %.4g, cv = %.3g`, mean, cv)
	}
	if !in.auto {
		law += `, rounding = "mean"`
	}
	in.set("claim_size", "{ "+law+" }")
	if in.IntN(5) == 0 {
		if retention := math.Ceil(mean * in.between(3, 30)); in.auto { // on a lattice, the net premium would fall between two points
			in.set("retention", retention)
			in.set("reinsurance_loading", 0)
		}
	}
	return mean * mean * (1 + cv*cv)
}

// counts draws a book with many claims in each period.
func (in *insurer) counts() {
	count, size := in.between(0.5, 300), in.between(2, 20)
	if in.auto {
		count, size = in.between(2, 20000), in.between(1e3, 1e5)
	}
	square := in.size(size)
	excessVariance := 0.0
	if in.IntN(3) == 0 {
		n := in.between(5, 200)
		excessVariance = count * count / n
		in.set("claim_count", fmt.Sprintf(`{ dist = "negative_binomial", n = %.4g, p = %.6g }`, n, n/(n+count)))
	} else {
		in.set("claim_count", fmt.Sprintf(`{ dist = "poisson", mean = %.4g }`, count))
	}
	in.mean, in.deviation = count*size, math.Sqrt(count*square+excessVariance*size*size)
	if in.auto {
		in.set("unit", `"auto"`)
	}
}

// renewal draws claims that are separated by waits of several periods.
func (in *insurer) renewal() {
	wait := math.Round(in.between(2, 30))
	in.set("claim_wait", pick(in,
		fmt.Sprintf(`{ dist = "geometric", p = %.4g }`, 1/wait),
		fmt.Sprintf(`{ dist = "uniform", min = 1, max = %v }`, 2*wait-1),
		fmt.Sprintf(`{ dist = "poisson", mean = %v, positive = true }`, wait),
		fmt.Sprint(wait),
	))
	square := in.size(wait * in.between(2, 20))
	in.mean, in.deviation = in.meanSize/wait, math.Sqrt(square)/2
}

// seasons draws Markovian arrivals with a calm phase and a stormy one, which last equally long on average.
func (in *insurer) seasons() {
	change, calm, stormy := in.between(0.02, 0.3), in.between(0.02, 0.2), in.between(0.2, 0.6)
	in.set("arrivals", fmt.Sprintf("{ no_claim = [[%v, %v], [%v, %v]], claim = [[%v, 0], [0, %v]] }",
		1-change-calm, change, change, 1-change-stormy, calm, stormy))
	square := in.size(in.between(10, 200))
	in.mean, in.deviation = in.meanSize*(calm+stormy)/2, math.Sqrt(square)
}

func (in *insurer) continuousClaims() {
	in.set("time", `"continuous"`)
	rate, shape := in.between(0.2, 50), math.Round(in.between(1, 30))
	in.set("claim_wait", fmt.Sprintf(`{ dist = "erlang", shape = %v, rate = %.4g }`, shape, shape*rate))
	in.set("claim_size", pick(in,
		`{ dist = "exponential", mean = 100 }`,
		`{ dist = "erlang", shape = 4, rate = 0.04 }`,
		`{ dist = "mixture", parts = [{ dist = "exponential", mean = 50 }, { dist = "exponential", mean = 550 }], weights = [0.9, 0.1] }`,
	))
	in.mean, in.deviation = 100*rate, 150
}

// strategy sets a rule whose first dividend is paid from about some level.
func (in *insurer) strategy(level float64) {
	level = in.rounded(level)
	dividend := max(in.rounded((in.premium-in.mean)*in.between(0.2, 0.9)), in.unit)
	choices := []string{"none", "barrier", "threshold", "threshold", "layers", "counter", "counter"}
	if in.continuous {
		choices = choices[:5]
	}
	strategy := pick(in, choices...)
	in.set("strategy", `"`+strategy+`"`)
	switch strategy {
	case "barrier":
		in.set("threshold", level)
	case "threshold":
		in.set("threshold", level)
		in.set("dividend", dividend)
	case "layers":
		in.set("thresholds", fmt.Sprintf("[%v, %v]", level, 2*level+in.unit))
		in.set("dividends", fmt.Sprintf("[0, %v, %v]", in.rounded(dividend/2), dividend))
	case "counter":
		in.set("threshold", level)
		in.set("h", 1+in.IntN(8))
		in.set("above", pick(in, `"cyclic"`, `"consecutive"`))
		in.set("below", pick(in, `"reset"`, `"countdown"`, `"freeze"`))
		in.set("dividend", pick(in, `"excess"`, fmt.Sprint(dividend)))
	}
}
