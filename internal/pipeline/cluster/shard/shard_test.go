package shard_test

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"iter"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/finetti/finetti/internal/pipeline/cluster/shard"
	"github.com/finetti/finetti/internal/pipeline/pool"
	"github.com/finetti/finetti/internal/pipeline/results"
	"github.com/finetti/finetti/internal/pipeline/study"
	"github.com/finetti/finetti/sinks"
)

func TestTheAssignmentIsWholeEvenAndKeepsPassesTogether(t *testing.T) {
	s, err := study.Load("../../../../configs/tradeoff.toml", study.Sweep, []string{"sweep.surplus=[10, 40]", "sweep.threshold={from=0,to=200,step=5}"})
	if err != nil {
		t.Fatal(err)
	}
	engine := pool.NewEngines(0)
	for _, count := range []int{2, 5, 10, 16} { // some are factors of the grid
		seen, owners, costs := map[int64]int{}, map[any]int{}, make([]float64, count)
		for index := range count {
			for task := range (pool.Options{Shard: shard.Shard{Index: index, Count: count}}).Select(pool.Numbered(s.Grid.Scenarios()), true) {
				key := [2]float64{task.Scenario.Threshold, float64(task.Scenario.H)} // the surpluses share a pass
				if owner, known := owners[key]; known && owner != index {
					t.Fatalf("scenario %d is apart from its pass", task.Index)
				}
				cost, _ := engine.For(&task.Scenario).Estimate(task.Scenario, s.Measures)
				seen[task.Index], owners[key], costs[index] = seen[task.Index]+1, index, costs[index]+cost.Operations
			}
		}
		for i := range int64(s.Grid.Count()) {
			if seen[i] != 1 {
				t.Fatalf("scenario %d is in %d of %d shards", i, seen[i], count)
			}
		}
		if slices.Max(costs) > 1.1*stat.Mean(costs, nil) { // the slowest decides when the run ends
			t.Errorf("the engine's own estimates are uneven: %v", costs)
		}
	}
}

// Stored shards and checkpoints rest on both, so neither may ever change.
func TestTheAssignmentAndTheHashAreFixed(t *testing.T) {
	s, err := study.Parse("s.toml", `[model]
surplus = 10
premium = 5
horizon = 20
claim_size = { dist = "pareto", shape = 4, scale = 30, rounding = "up" }
claim_wait = 2
strategy = "counter"
[sweep]
threshold = [10, 50, 90]
h = [1, 2, 3]
above = ["cyclic", "consecutive"]
below = ["reset", "freeze"]`, study.Sweep, nil)
	if err != nil {
		t.Fatal(err)
	}
	var got []int64
	for task := range (pool.Options{Shard: shard.Shard{Index: 1, Count: 3}}).Select(pool.Numbered(s.Grid.Scenarios()), true) {
		got = append(got, task.Index)
	}
	// The first release gave this study, without its rounding, the same shards and this hash.
	values := strings.ReplaceAll(s.Schema().Metadata[results.ValuesKey], `, rounding = \"up\"`, "")
	if got := fmt.Sprintf("%v %.8x", got, sha256.Sum256([]byte(values))); got != "[5 9 18 22 28 30 32] 48e910109761587a" {
		t.Error(got)
	}
}

func TestMergeNamesGapsAndOverlaps(t *testing.T) {
	schema := sinks.Schema{Columns: []sinks.Column{{Name: "scenario", Type: sinks.Int}}}
	for want, shards := range map[string][][]int64{
		"scenario 2 is in no shard":     {{0, 3}, {1}},
		"scenario 1 is in both":         {{0, 1, 3}, {1, 2}},
		"the shards end at scenario 2,": {{0, 2}, {1}},
		"is not in scenario order":      {{0, 1, 2, 3, 0}, {}},
	} {
		folder := shard.Folder(t.TempDir())
		for i, indexes := range shards {
			sink, err := sinks.Create(folder.Path(shard.Shard{Index: i, Count: 2}, 0), schema, sinks.Options{})
			for _, index := range indexes {
				err = errors.Join(err, sink.Write([]any{index}))
			}
			if err := errors.Join(err, sink.Commit()); err != nil {
				t.Fatal(err)
			}
		}
		if err := folder.Merge(t.Context(), 2, 0, 4, schema, openRows, func([]any) error { return nil }); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func openRows(path string, _ sinks.Schema) (iter.Seq2[[]any, error], error) {
	file, err := sinks.Open(path)
	if err != nil {
		return nil, err
	}
	return file.Rows(), nil
}
