//go:build unix

package main

import (
	"context"
	"fmt"
	"path/filepath"
	"runtime"
	"slices"

	"github.com/finetti/finetti/internal/pipeline/study"
	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/discrete"
)

// singer compares finetti with the plain C++ baseline on Singer's scenarios, after checking that their values
// agree.
func singer() {
	const path = "configs/singer.toml"
	onAllCores := command{fmt.Sprint("OMP_NUM_THREADS=", runtime.GOMAXPROCS(0))}
	baseline, ours := onAllCores.with("bin/counter"), sweep(path)
	checkValues(baseline, ours.with("-o", "-"), []string{"first_wait", "above", "below", "h", "claim_first"},
		"ruin_prob", "surplus_before_ruin", "deficit_at_ruin", "dividends_mean", "dividends_sd")
	compare("C++ / finetti", 9, baseline.run, ours.run)
	compare("C++ / finetti, both without AVX-512", 15, onAllCores.with("bin/counter-avx2").run, ours.withoutAVX512().run)
	compare("C++ / finetti in pure Go", 3, baseline.run, ours.by("bin/finetti-noasm").run)
	s := must(study.Load(path, study.Sweep, nil))
	compare("C++ / finetti, one scenario at a time, on one core", 3, command{"OMP_NUM_THREADS=1", "bin/counter"}.run, func() {
		var engine discrete.Engine
		for scenario, err := range s.Grid.Scenarios() {
			r := engine.Solve(context.Background(), []model.Scenario{must(scenario, err)}, s.Measures)[0]
			must(r.Values, r.Err)
		}
	})
	if *numpy != "" {
		compare("NumPy / finetti", 1, command{"python3", *numpy}.run, ours.run)
	}
}

// mainJob times the full grid of rules in tradeoff.toml.
func mainJob() {
	for _, name := range []string{"sweep", "optimize"} {
		onAllCores := finetti(name, "configs/tradeoff.toml")
		clock(name+", one worker", 11, onAllCores.with("--workers", "1").run)
		clock(name+", all cores", 11, onAllCores.run)
	}
}

const single = "configs/single.toml"

var threshold = []string{"strategy=threshold", "dividend=2", "output.measures=[ruin_prob,dividends_mean,dividends_sd]"}

// sharing measures the cost of further surpluses and horizons, which share one pass.
func sharing() {
	base := slices.Concat(threshold, []string{"unit=0.02", "threshold=60"})
	one := sweep(single, base...).with("--workers", "1")
	compare("100 surpluses / the greatest alone", 5, one.with("--set", "sweep.surplus={from=1,to=100}").run, one.with("--set", "surplus=100").run)
	compare("100 horizons / the longest alone", 5, one.with("--set", "sweep.horizon={from=1,to=100}").run, one.run)
}

// compound returns a run of ten years by month, with a count and a size of claims that resemble the Danish fire
// losses.
func compound(surplus, premium, unit string) func() {
	return sweep(single, "surplus="+surplus, "premium="+premium, "unit="+unit, "horizon=120", "strategy=none", "output.measures=ruin_prob",
		"claim_count={dist='poisson',mean=16.4}", "claim_size={dist='lognormal',meanlog=0.79,sdlog=0.72,rounding='up'}").run
}

// growth measures how the time grows with the number of levels.
func growth() {
	for _, size := range [][2]string{
		{"Pareto", "{dist='pareto',shape=4,scale=30}"}, {"exponential", "{dist='exponential',mean=10}"}, {"Pareto with a limit", "{dist='pareto',shape=4,scale=30,limit=300}"},
	} {
		at := func(unit string) func() {
			return sweep(single, append(slices.Clone(threshold), "horizon=30", "claim_size="+size[1], "claim_size.rounding=up", "unit="+unit)...).with("--workers", "1").run
		}
		compare(size[0]+": 1.6e5 levels / 1.6e4", 3, at("0.001"), at("0.01"))
		compare(size[0]+": 8e5 levels / 8e4", 1, at("0.0002"), at("0.002"))
	}
	compare("Poisson and lognormal: unit 0.05 / unit 0.5", 3, compound("30", "60", "0.05"), compound("30", "60", "0.5"))
	compare("the same with ruin near 1e-8", 3, compound("200", "66", "0.05"), compound("200", "66", "0.5"))
	if *claims != "" {
		path := danish()
		compare("Danish losses by month: unit 0.05 / unit 0.5", 3, sweep(path, "unit=0.05").run, sweep(path, "unit=0.5").run)
	}
}

// danish writes a study of the file of claims, and returns its path.
func danish() string {
	return writeStudy("danish", fmt.Sprintf(`[model]
surplus = 200
premium = 66
horizon = 120
claim_count = { file = %[1]q, column = "Date", per = "month" }
claim_size = { file = %[1]q, column = "Loss", rounding = "up" }
[output]
measures = "ruin_prob"`, must(filepath.Abs(*claims))))
}

func policies() {
	clock("the four q of tradeoff.toml", 5, finetti("policy", "configs/tradeoff.toml").run)
	if *claims != "" {
		clock("two q for the Danish losses", 3, finetti("policy", danish(), "unit=auto", "policy.keep=0", "surplus=400", "premium=64", "discount=0.996",
			"optimize.max_ruin=[0.05,0.1]", threshold[2]).run)
	}
}

// moreCores measures the gain from a second core. It needs elapsed time, and an idle machine.
func moreCores() {
	compare("the C++ baseline: one thread / two", 3, command{"OMP_NUM_THREADS=1", "bin/counter"}.run, command{"OMP_NUM_THREADS=2", "bin/counter"}.run)
	for _, c := range []struct {
		name string
		command
	}{{"4,020 scenarios", sweep("configs/tradeoff.toml", "sweep.premium=[5,6]")}, {"one of 4e5 levels", sweep(single, append(slices.Clone(threshold), "unit=0.001")...)}} {
		compare(c.name+": one worker / two", 11, c.with("--workers", "1").run, c.with("--workers", "2").run)
	}
}

// long times the studies with long horizons that the manual lists as slow.
func long() {
	wide := func(above string) func() {
		return sweep(single, "surplus=10", "discount=1", "horizon=5000", "strategy=counter", "threshold=50", "h=50", "claim_first=0.5",
			"dividend={dist='binomial',n=30,p=0.5}", "above="+above, threshold[2]).run
	}
	compare("h = 50, horizon 5,000: cyclic / consecutive", 1, wide("cyclic"), wide("consecutive"))
	late := func(horizon string) func() {
		return sweep(single, threshold[0], threshold[1], "threshold=50", "output.measures=ruin_time_mean", "horizon="+horizon).run
	}
	compare("ruin_time_mean, Pareto claims: horizon 100,000 / inf", 1, late("1e5"), late("inf"))
}

// books times unit = "auto" on a motor book of 20,000 claims a year.
func books() {
	path := writeStudy("motor", `[model]
unit = "auto"
surplus = 6e6
premium = 72.5e6
horizon = 10
discount = 0.92
claim_count = { dist = "poisson", mean = 20000 }
claim_size = { dist = "lognormal", meanlog = 6.88, sdlog = 1.6 }
strategy = "barrier"
threshold = 8e6`)
	barriers := sweep(path, "sweep.threshold={from=4e6,to=14e6,count=1000}")
	compare("1,000 barriers / one", 5, barriers.run, sweep(path).run)
	fmt.Printf("  1,000 barriers take %.0f MB\n", barriers.peakBytes()/1e6)
	// The total's deviation is then ten times as great, and so are the margin and the capital.
	larger := []string{"claim_count.mean=2e6", "premium=7.022e9", "surplus=6e7"}
	compare("100 times the claims / the book: one barrier", 5, sweep(path, append(larger, "threshold=8e7")...).run, sweep(path).run)
	compare("100 times the claims / the book: 1,000 barriers", 3, sweep(path, append(larger, "sweep.threshold={from=4e7,to=14e7,count=1000}")...).run, barriers.run)
	compare("unit = 1000 / auto", 3, sweep(path, "unit=1000", "claim_size.rounding=mean").run, sweep(path).run)
}
