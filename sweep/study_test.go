package sweep_test

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"sync/atomic"
	"testing"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/sinks"
	"github.com/finetti/finetti/sweep"
)

// byThreshold shares a pass among scenarios with one threshold and premium.
type byThreshold struct{ passes *atomic.Int64 }

func (byThreshold) PassKey(s model.Scenario) any { return [2]float64{s.Threshold, s.Premium} }

func (e byThreshold) Solve(_ context.Context, scenarios []model.Scenario, _ []model.Measure) (results []model.Result) {
	e.passes.Add(1)
	for _, s := range scenarios {
		r := model.Result{Values: []float64{1e6*s.Premium + 1e3*s.Surplus + s.Threshold}}
		if s.Threshold == 13 {
			r = model.Result{Err: errors.New("unlucky")}
		}
		results = append(results, r)
	}
	return results
}

type rows struct {
	sinks.Sink
	visit func([]any)
}

func (r rows) Write(row []any) error {
	r.visit(row)
	return nil
}

func TestASlowKeyStillSharesPasses(t *testing.T) {
	path := filepath.Join(t.TempDir(), "s.toml")
	if err := os.WriteFile(path, []byte(`model = { horizon = 1, claim_size = 1, claim_wait = 1, strategy = "barrier" }
output.measures = "ruin_prob"
[sweep]
premium = [0, 1]
surplus = { from = 0, to = 99 }
threshold = { from = 0, to = 999 }`), 0o666); err != nil {
		t.Fatal(err)
	}
	study, err := sweep.Load(path)
	if err != nil {
		t.Fatal(err)
	}
	for _, shards := range []int{1, 3} {
		var passes atomic.Int64
		seen := map[int64]bool{}
		for index := range shards {
			last, options := int64(-1), sweep.Options{Shard: sweep.Shard{Index: index, Count: shards}, NewEngine: func() model.Engine { return byThreshold{&passes} }}
			if _, err := study.Run(t.Context(), rows{visit: func(row []any) {
				i := row[0].(int64)
				var want any = float64(i/100_000*1_000_000 + i%100_000)
				if i%1000 == 13 {
					want = nil
				}
				if i <= last || seen[i] || row[1] != float64(i%100_000/1000) || row[len(row)-3] != want {
					t.Fatalf("after scenario %d: %v", last, row)
				}
				last, seen[i] = i, true
			}}, options); err != nil {
				t.Fatal(err)
			}
		}
		if len(seen) != 200_000 || passes.Load() > 2030 { // a few are cut by the end of a window
			t.Errorf("%d rows in %d passes", len(seen), passes.Load())
		}
	}
}
