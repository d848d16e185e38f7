package optimize_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"testing"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/dist"
	"github.com/finetti/finetti/optimize"
	"github.com/finetti/finetti/sinks"
	"github.com/finetti/finetti/sweep"
)

func ExampleBestPolicy() {
	ctx := context.Background()
	insurer := model.Scenario{Surplus: 40, Premium: 5, Horizon: 100, Discount: 0.98, ClaimSize: dist.Pareto(4, 30).Round(dist.Up), ClaimWait: dist.Uniform(1, 10)}
	best, err := optimize.BestPolicy(ctx, optimize.PolicyProblem{Model: insurer, MaxRuin: []float64{0.05}, Keep: 40}, sweep.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("pays %.2f, from %+v\n", best[0].Values[model.DividendsMean], best[0].Scenario.BarrierTable.Rows()[0])

	stressed := best[0].Scenario
	stressed.ClaimSize = dist.Pareto(3, 20).Round(dist.Up) // the same mean, and a heavier tail
	r, err := sweep.Solve(ctx, stressed, model.RuinProb)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("ruin under the heavier tail: %.3f\n", r.Values[0])
	// Output:
	// pays 83.07, from {Period:1 Phase:1 SurplusFrom:0 Barrier:84}
	// ruin under the heavier tail: 0.073
}

// Following the written table gives the reported values to the last bit, and so does a checkpoint.
func TestAPolicyIsWhatItsTableGives(t *testing.T) {
	for _, unit := range []string{"0.5", `"auto"`} {
		dir := t.TempDir()
		path := filepath.Join(dir, "s.toml")
		text := "[model]\nunit = " + unit + `
			surplus = 12
			premium = 9.5
			horizon = 8
			discount = 0.9
			claim_count = { dist = "poisson", mean = 6 }
			claim_size = { dist = "gamma", shape = 2, rate = 1.5, rounding = "mean" }
			[optimize]
			max_ruin = [0.0001, 0.1, 0.2]
			[policy]
			keep = 3`
		if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
			t.Fatal(err)
		}
		s, err := optimize.LoadPolicy(path)
		if err != nil {
			t.Fatal(err)
		}
		tables, err := sinks.Create(filepath.Join(dir, "tables.csv"), s.TablesSchema(), sinks.Options{})
		if err != nil {
			t.Fatal(err)
		}
		answers, again, checkpoint := &table{schema: s.Schema()}, &table{schema: s.Schema()}, newMemory()
		summary, err := s.Run(t.Context(), answers, tables, sweep.Options{Checkpoint: checkpoint})
		if err := errors.Join(err, tables.Commit()); err != nil || summary.Rows[model.OK] != 2 || summary.Rows[model.Infeasible] != 1 {
			t.Fatal(summary, err)
		}
		computed := checkpoint.kept
		_, err = s.Run(t.Context(), again, nil, sweep.Options{Checkpoint: checkpoint, Workers: 1})
		if err != nil || checkpoint.kept != computed || !reflect.DeepEqual(again.rows, answers.rows) {
			t.Errorf("from the checkpoint, with %d computed again: %v, %v\nwant %v", checkpoint.kept-computed, again.rows, err, answers.rows)
		}

		stress, err := sweep.Load(path, "strategy=schedule", "sweep.barriers=[{file='tables.csv',max_ruin=0.1},{file='tables.csv',max_ruin=0.2}]")
		if err != nil {
			t.Fatal(err)
		}
		followed := &table{schema: stress.Schema()}
		if _, err := stress.Run(t.Context(), followed, sweep.Options{}); err != nil {
			t.Fatal(err)
		}
		for _, m := range s.Info().Measures {
			for i, row := range followed.rows {
				if got, want := row[m.Name()], answers.rows[1+i][m.Name()]; got != want || got == nil {
					t.Errorf("unit = %s: %s is %v by the table, and %v in the answer", unit, m.Name(), got, want)
				}
			}
		}
	}
}

func TestBestPolicyNamesWhatItRefuses(t *testing.T) {
	insurer := model.Scenario{Surplus: 4, Premium: 1, Horizon: 5, ClaimSize: dist.Constant(3), ClaimWait: dist.Geometric(0.2)}
	endless := insurer
	endless.Horizon = math.Inf(1)
	for key, p := range map[string]optimize.PolicyProblem{
		"policy.keep":       {Model: insurer, Keep: -1},
		"optimize.max_ruin": {Model: insurer, MaxRuin: []float64{2}},
		"model.horizon":     {Model: endless},
	} {
		_, err := optimize.BestPolicy(t.Context(), p, sweep.Options{})
		if fault, ok := errors.AsType[model.KeyError](err); !ok || fault.FaultyKey() != key {
			t.Errorf("%s: got %v", key, err)
		}
	}
}
