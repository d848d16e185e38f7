//go:build unix

package main

import (
	"cmp"
	"context"
	"fmt"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"time"
)

// hardStudies times ordinary studies on which a plain method is slow.
func hardStudies() {
	const ruin, dividends = "output.measures=ruin_prob", "output.measures=[ruin_prob,dividends_mean,dividends_sd]"
	for _, c := range []struct {
		name     string
		settings []string // on single.toml
	}{
		{"the deviation of hardly discounted dividends, for ever", []string{
			dividends, "surplus=60", "horizon=inf", "discount=0.9999", "strategy=threshold", "threshold=80", "dividend=1",
			"claim_size={dist='lognormal',meanlog=2.5,sdlog=1,rounding='down'}", "claim_wait={dist='geometric',p=0.1}",
		}},
		{"a fixed wait of 90 periods, for ever", []string{
			ruin, "surplus=100", "horizon=inf", "strategy=none", "claim_size={dist='exponential',mean=400,rounding='up'}", "claim_wait=90",
		}},
		{"the same over 10,000 periods", []string{
			ruin, "surplus=100", "horizon=10000", "strategy=none", "claim_size={dist='exponential',mean=400,rounding='up'}", "claim_wait=90",
		}},
		{"1,000 claims a period, for ever", []string{
			ruin, "surplus=500", "premium=2300", "horizon=inf", "strategy=none",
			"claim_size={dist='lognormal',meanlog=0,sdlog=1,rounding='up'}", "claim_count={dist='poisson',mean=1000}",
		}},
		{"a rare catastrophe, over 3,000 periods", []string{
			dividends, "surplus=25", "horizon=3000", "discount=1", "strategy=threshold", "threshold=200", "dividend=1",
			"claim_size={dist='mixture',parts=[{dist='exponential',mean=2.5},2500],weights=[0.998,0.002],rounding='up'}", "claim_wait={dist='geometric',p=0.1}",
		}},
		{"nearly certain dividends, over 3,000 periods", []string{
			dividends, "surplus=25", "horizon=3000", "discount=1", "strategy=threshold", "threshold=200", "dividend=1",
			"claim_size={dist='lognormal',meanlog=0.4,sdlog=1,rounding='up'}", "claim_wait={dist='geometric',p=0.1}",
		}},
		{"a count of claims with a very wide spread", []string{
			dividends, "surplus=120", "premium=2041", "horizon=3", "discount=0.97", "strategy=threshold", "threshold=220", "dividend=204",
			"claim_size={dist='lognormal',meanlog=0.2,sdlog=1,rounding='nearest'}", "claim_count={dist='negative_binomial',n=0.5,p=0.0005}",
		}},
		{"Erlang waits of shape 100, in continuous time", []string{
			"output.measures=[ruin_prob,dividends_mean]", "time=continuous", "surplus=2", "premium=1.25", "horizon=20", "discount=0.96", "strategy=threshold", "threshold=5", "dividend=0.2",
			"claim_size={dist='exponential',mean=1}", "claim_wait={dist='erlang',shape=100,rate=100}",
		}},
	} {
		clock(c.name, 3, sweep(single, c.settings...).run)
	}
}

const (
	randomStudies = 1000
	quick         = 3 * time.Second
	patience      = 20 * time.Second
)

// timing is the outcome of one random study.
type timing struct {
	number  int
	seconds float64
	failure error
}

// random times each of the random studies, and names the slowest.
func random() {
	var timings []timing
	slow := 0
	for number := range randomStudies {
		t := timeStudy(number)
		if t.failure != nil {
			fmt.Printf("  study %d ended after %.1f s: %v\n", number, t.seconds, t.failure)
		}
		if t.seconds > quick.Seconds() {
			slow++
		}
		timings = append(timings, t)
	}
	slices.SortFunc(timings, func(a, b timing) int { return cmp.Compare(a.seconds, b.seconds) })
	for _, percent := range []int{50, 90, 99} {
		fmt.Printf("  %d%% of %d studies take at most %.3f s\n", percent, randomStudies, timings[randomStudies*percent/100-1].seconds)
	}
	fmt.Printf("  %d take over %v. The slowest, which -study NUMBER prints:\n", slow, quick)
	for _, t := range slices.Backward(timings[randomStudies-10:]) {
		fmt.Printf("    %3d takes %5.1f s, and its estimate for one core is %.1f s\n", t.number, t.seconds, estimate(t.number))
	}
}

var estimatePattern = regexp.MustCompile(`about (\S+) core-hours`)

// estimate returns the seconds that --dry-run expects from the size of a study.
func estimate(number int) float64 {
	report := sweep(writeStudy("random", randomStudy(number))).with("--dry-run").output()
	return 3600 * must(strconv.ParseFloat(string(estimatePattern.FindSubmatch(report)[1]), 64))
}

func timeStudy(number int) timing {
	c, t := sweep(writeStudy("random", randomStudy(number))), timing{number: number}
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	t.seconds = seconds(func() { t.failure = exec.CommandContext(ctx, c[0], c[1:]...).Run() })
	return t
}
