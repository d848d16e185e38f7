package sweep_test

import (
	"context"
	"errors"
	"math"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/dist"
	"github.com/finetti/finetti/sinks"
	"github.com/finetti/finetti/sweep"
)

// inFirstRelease moves to a copy of the files that the first release's command made.
func inFirstRelease(t *testing.T) {
	dir := t.TempDir()
	if err := os.CopyFS(dir, os.DirFS("../cmd/finetti/testdata/v1")); err != nil {
		t.Fatal(err)
	}
	t.Chdir(dir)
}

func load(t *testing.T, path string, set ...string) *sweep.Study {
	t.Helper()
	study, err := sweep.Load(path, set...)
	if err != nil {
		t.Fatal(err)
	}
	return study
}

// counting returns options whose engine counts its passes, and calls after with that count.
func counting(passes *atomic.Int64, after func(int64)) sweep.Options {
	return sweep.Options{
		Workers:   1,
		NewEngine: func() model.Engine { return byThreshold{passes} },
		Progress:  func(int) { after(passes.Load()) },
	}
}

func TestRunFileGoesOnFromAStoppedRun(t *testing.T) {
	inFirstRelease(t)
	study := load(t, "finite.toml", "output.measures=ruin_prob")
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var passes atomic.Int64
	_, err := study.RunFile(ctx, "out.csv", counting(&passes, func(n int64) {
		if n == 3 {
			cancel()
		}
	}), sinks.Options{})
	if !errors.Is(err, context.Canceled) {
		t.Fatal(err)
	}
	other := load(t, "finite.toml", "premium=6")
	if _, err := other.RunFile(t.Context(), "out.csv", sweep.Options{}, sinks.Options{}); !errors.Is(err, sinks.ErrExists) || strings.Contains(err.Error(), "--force") {
		t.Errorf("another study got %v", err)
	}
	for _, c := range []struct {
		force  bool
		passes int64
	}{{false, 4}, {false, 4}, {true, 8}} {
		summary, err := study.RunFile(t.Context(), "out.csv", counting(&passes, func(int64) {}), sinks.Options{Force: c.force})
		left, _ := filepath.Glob("*.checkpoint")
		if err != nil || summary.Rows[model.OK] != 24 || passes.Load() != c.passes || len(left) > 0 {
			t.Errorf("%+v: got %+v and %v after %d passes, leaving %v", c, summary, err, passes.Load(), left)
		}
	}
}

func TestTheLibraryFinishesTheCommandsShards(t *testing.T) {
	inFirstRelease(t)
	for name, outdated := range map[string]bool{"finite": false, "infinite": true} {
		study, path := load(t, name+".toml"), "sharded/"+name+"-sweep.csv"
		lacking := map[bool]string{false: "lacks 2 of its 3 shards", true: "lacks 3 of its 3 shards"}[outdated]
		if _, err := study.MergeShards(t.Context(), path, sinks.Options{}); err == nil || !strings.Contains(err.Error(), lacking) {
			t.Errorf("%s: got %v", name, err)
		}
		for index := range 3 {
			summary, err := study.RunFile(t.Context(), path, sweep.Options{Shard: sweep.Shard{Index: index, Count: 3}}, sinks.Options{})
			if err != nil || (len(summary.Warnings) > 0) != (outdated && index < 2) {
				t.Errorf("%s, shard %d: got %+v, %v", name, index, summary, err)
			}
		}
		summary, err := study.MergeShards(t.Context(), path, sinks.Options{})
		if err != nil || summary.Rows[model.OK] != study.Info().Scenarios || len(summary.Warnings) > 0 {
			t.Errorf("%s: got %+v, %v", name, summary, err)
		}
	}
}

func TestRunFileRefusesWhatTheCommandRefuses(t *testing.T) {
	inFirstRelease(t)
	study := load(t, "finite.toml")
	for want, c := range map[string]struct {
		path    string
		options sweep.Options
	}{
		"needs to end in":           {path: "out.xlsx"},
		"- needs to end in":         {path: "-"},
		"does not exist":            {path: "absent/out.csv"},
		"does not hold the results": {path: "finished/infinite-sweep.csv"},
		"needs an index":            {options: sweep.Options{Shard: sweep.Shard{Index: 3, Count: 3}}},
		"is one of 3 shards":        {"sharded/finite-sweep.csv", sweep.Options{Shard: sweep.Shard{Count: 2}}},
		"not -1":                    {options: sweep.Options{Workers: -1}},
		"not 10001":                 {options: sweep.Options{Workers: 10_001}},
	} {
		if _, err := study.RunFile(t.Context(), c.path, c.options, sinks.Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestSolve(t *testing.T) {
	// Only a claim in the first period ruins: one in the second meets a surplus of 4.
	sound := model.Scenario{Surplus: 2, Premium: 1, Horizon: 2, ClaimWait: dist.Constant(1), ClaimSize: dist.Values([]float64{0, 4}, []float64{0.75, 0.25})}
	if result, err := sweep.Solve(t.Context(), sound, model.RuinProb); err != nil || math.Abs(result.Values[0]-0.25) > 1e-12 {
		t.Errorf("got %+v, %v", result, err)
	}
	for key, change := range map[string]func(*model.Scenario){
		"surplus":   func(s *model.Scenario) { s.Surplus = -1 },
		"threshold": func(s *model.Scenario) { s.Threshold = 5 }, // without a strategy
		"time":      func(s *model.Scenario) { s.Time = "weekly" },
	} {
		s := sound
		change(&s)
		result, err := sweep.Solve(t.Context(), s, model.RuinProb)
		if fault, ok := errors.AsType[model.KeyError](err); !ok || fault.FaultyKey() != key || result.Status() != model.Invalid {
			t.Errorf("%s: got %+v, %v", key, result, err)
		}
	}
	for _, measures := range [][]model.Measure{nil, {nil}, {model.Statistic("ruin")}} {
		if result, err := sweep.Solve(t.Context(), sound, measures...); err == nil || result.Values != nil {
			t.Errorf("%v: got %+v", measures, result)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := sweep.Solve(ctx, sound, model.RuinProb); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
