package sweep_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"math"
	"os"
	"path/filepath"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/dist"
	"github.com/finetti/finetti/sinks"
	"github.com/finetti/finetti/sweep"
)

// In the Cramér-Lundberg model with exponential claims, the chance of ruin from a
// surplus u is (λ / cβ) exp(-(β - λ/c) u).
func ExampleSolve() {
	s := model.Scenario{
		Time: model.Continuous, Surplus: 10, Premium: 1.25, Horizon: math.Inf(1),
		ClaimWait: dist.Exponential(1), ClaimSize: dist.Exponential(1),
	}
	result, err := sweep.Solve(context.Background(), s, model.RuinProb)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.8f\n%.8f\n", result.Values[0], 0.8*math.Exp(-0.2*10))
	// Output:
	// 0.10826823
	// 0.10826823
}

func ExampleLoad() {
	_, err := sweep.Load("../configs/single.toml", "discount=2")
	if fault, ok := errors.AsType[model.KeyError](err); ok {
		fmt.Println(fault.FaultyKey())
	}
	// Output: discount
}

// Each shard could run on another machine, and could be stopped and run again.
func ExampleStudy_RunFile() {
	folder, err := os.MkdirTemp("", "finetti")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(folder)
	path := filepath.Join(folder, "premiums.parquet")

	ctx := context.Background()
	study, err := sweep.Load("../configs/single.toml", "sweep.premium=[4, 5, 6]")
	for index := 0; index < 2 && err == nil; index++ {
		_, err = study.RunFile(ctx, path, sweep.Options{Shard: sweep.Shard{Index: index, Count: 2}}, sinks.Options{})
	}
	if err != nil {
		fmt.Println(err)
		return
	}
	summary, err := study.MergeShards(ctx, path, sinks.Options{})
	fmt.Println(summary.Rows, err)
	// Output: map[ok:3] <nil>
}
