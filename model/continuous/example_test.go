package continuous_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/continuous"
	"github.com/finetti/finetti/model/dist"
)

// The classical model pays dividends at the rate 0.2 while the surplus is 5 or more.
// Scenarios that differ only in the initial surplus share one solution.
func Example() {
	low := model.Scenario{
		Time:            model.Continuous,
		Surplus:         2,
		Premium:         1.25,
		Horizon:         math.Inf(1),
		ForceOfInterest: 0.04,
		ClaimSize:       dist.Exponential(1),
		ClaimWait:       dist.Exponential(1),
		Strategy:        model.Threshold,
		Threshold:       5,
		Dividend:        dist.Constant(0.2),
	}
	high := low
	high.Surplus = 10
	scenarios := []model.Scenario{low, high}

	var engine continuous.Engine
	results := engine.Solve(context.Background(), scenarios, []model.Measure{model.RuinProb, model.DividendsMean})
	for i, r := range results {
		if r.Err != nil {
			log.Fatal(r.Err)
		}
		fmt.Printf("surplus %v: ruin %.4f, dividends %.4f\n", scenarios[i].Surplus, r.Values[0], r.Values[1])
	}
	// Output:
	// surplus 2: ruin 0.7870, dividends 1.7241
	// surplus 10: ruin 0.5327, dividends 4.3087
}
