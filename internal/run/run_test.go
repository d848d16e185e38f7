package run_test

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/finetti/finetti/internal/cluster/checkpoint"
	"github.com/finetti/finetti/internal/cluster/shard"
	"github.com/finetti/finetti/internal/results"
	"github.com/finetti/finetti/internal/run"
	"github.com/finetti/finetti/internal/staging"
	"github.com/finetti/finetti/internal/study"
	"github.com/finetti/finetti/sinks"
)

const scenarios = 6

var errStopped = errors.New("stopped")

// trial is a run of a made-up search, with rows and a trace.
type trial struct {
	output  string // within the folder
	shard   shard.Shard
	force   bool
	value   float64 // of each result that it computes
	stopAt  int64   // the scenario before which it fails, if above 0
	old     bool    // whether it writes as the first release did
	revised bool
	midway  func() // is called while it computes
}

func (c trial) job(dir string) *run.Job {
	schema := sinks.Schema{
		Columns: []sinks.Column{
			{Name: "scenario", Type: sinks.Int}, {Name: "value", Type: sinks.Float}, {Name: "status", Type: sinks.Text}, {Name: "error", Type: sinks.Text},
		},
		Metadata: map[string]string{sinks.HashKey: "a", results.RevisionKey: results.Revision},
	}
	if c.old {
		delete(schema.Metadata, results.RevisionKey)
	}
	return run.New(
		run.Work{Schemas: []sinks.Schema{schema, schema}, Scenarios: scenarios, Resumable: true, Revised: func() bool { return c.revised }},
		run.Settings{Output: filepath.Join(dir, c.output), Shard: c.shard, Force: c.force, Head: scenarios})
}

func (c trial) run(dir string) (run.Outcome, error) {
	return c.job(dir).Run(context.Background(), func(_ context.Context, a run.Attempt) (study.Tally, error) {
		if c.midway != nil {
			c.midway()
		}
		for i := range int64(scenarios) {
			if i > 0 && i == c.stopAt {
				return study.Tally{}, errStopped
			}
			var err error
			values, _, found := a.Checkpoint.Recall(i, "")
			if !found {
				values = []float64{c.value}
				err = a.Checkpoint.Keep(i, "", values, "")
			}
			row := []any{i, values[0], "ok", nil}
			if err := errors.Join(err, a.Tables[0].Write(row), a.Tables[1].Write(row)); err != nil {
				return study.Tally{}, err
			}
		}
		return study.Tally{}, nil
	})
}

// finish runs the trial to its end. It returns the outcome, and the values in the output.
func (c trial) finish(t *testing.T, dir string) (run.Outcome, string) {
	t.Helper()
	outcome, err := c.run(dir)
	check(t, err)
	file, err := sinks.Open(c.job(dir).Paths()[0])
	check(t, err)
	var values strings.Builder
	for row, err := range file.Rows() {
		check(t, err)
		fmt.Fprint(&values, row[1])
	}
	return outcome, values.String()
}

// stop runs the trial up to a scenario, which leaves a checkpoint.
func (c trial) stop(t *testing.T, dir string, at int64) {
	t.Helper()
	c.stopAt = at
	if outcome, err := c.run(dir); !errors.Is(err, errStopped) || !outcome.Kept {
		t.Fatalf("got %+v, %v", outcome, err)
	}
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// contents returns every file under a folder, by its path there.
func contents(t *testing.T, dir string) map[string]string {
	t.Helper()
	files := map[string]string{}
	check(t, fs.WalkDir(os.DirFS(dir), ".", func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		text, err := os.ReadFile(filepath.Join(dir, path))
		files[path] = string(text)
		return err
	}))
	return files
}

// snapshot copies a folder as a kill would leave it, with its times.
func snapshot(t *testing.T, dir string) string {
	t.Helper()
	copied := t.TempDir()
	check(t, os.CopyFS(copied, os.DirFS(dir)))
	for path := range contents(t, copied) {
		info, err := os.Stat(filepath.Join(dir, path))
		check(t, err)
		check(t, os.Chtimes(filepath.Join(copied, path), time.Time{}, info.ModTime()))
	}
	return copied
}

// age sets back the times of all files, so that no test depends on the clock's resolution.
func age(t *testing.T, dir string) {
	t.Helper()
	for path := range contents(t, dir) {
		info, err := os.Stat(filepath.Join(dir, path))
		check(t, err)
		check(t, os.Chtimes(filepath.Join(dir, path), time.Time{}, info.ModTime().Add(-time.Hour)))
	}
}

// killedAtEachStep finishes a trial, and returns a copy of its folder from after each step.
func (c trial) killedAtEachStep(t *testing.T, dir string) (states []string) {
	usual := staging.AfterStep
	defer func() { staging.AfterStep = usual }()
	staging.AfterStep = func() { states = append(states, snapshot(t, dir)) }
	c.finish(t, dir)
	return states
}

func sameFiles(t *testing.T, step int, got, want map[string]string) {
	t.Helper()
	if !maps.Equal(got, want) {
		t.Errorf("after step %d the files are %v, and differ from %v", step, slices.Sorted(maps.Keys(got)), slices.Sorted(maps.Keys(want)))
	}
}

func eachKindOfOutput(t *testing.T, test func(*testing.T, trial)) {
	for name, c := range map[string]trial{
		"parquet": {output: "out.parquet"}, "arrow": {output: "out.arrow"}, "csv": {output: "out.csv"},
		"shard": {output: "out.csv", shard: shard.Shard{Index: 1, Count: 2}},
	} {
		c.value = 1
		t.Run(name, func(t *testing.T) { test(t, c) })
	}
}

func TestAKillAfterAnyStepOfTheCommitLeavesNoTrace(t *testing.T) {
	eachKindOfOutput(t, func(t *testing.T, c trial) {
		unbroken, dir := t.TempDir(), t.TempDir()
		c.finish(t, unbroken)
		c.stop(t, dir, 2)
		c.stop(t, dir, 4)
		dir = c.killedAtEachStep(t, dir)[1] // which has two checkpoints and two hidden files
		finishedWithLeftovers := 0
		for step, state := range c.killedAtEachStep(t, dir) {
			untidy := !maps.Equal(contents(t, state), contents(t, unbroken))
			outcome, _ := c.finish(t, state)
			sameFiles(t, step, contents(t, state), contents(t, unbroken))
			if outcome.Earlier.Finished && untidy {
				finishedWithLeftovers++
			}
		}
		if finishedWithLeftovers < 3 { // before the removal of a hidden file, and of each checkpoint
			t.Errorf("only %d states had leftovers beside a finished output", finishedWithLeftovers)
		}
	})
}

func TestAKillAfterAnyStepOfAForcedCommitLosesNothing(t *testing.T) {
	eachKindOfOutput(t, func(t *testing.T, plain trial) {
		forced := plain
		forced.force, forced.value = true, 2
		unbroken, dir := t.TempDir(), t.TempDir()
		forced.finish(t, unbroken)
		plain.finish(t, dir)
		age(t, dir)
		forced.stop(t, dir, 4)
		for step, state := range forced.killedAtEachStep(t, dir) {
			// A plain run finds the new rows, or else leaves the checkpoint. It is
			// refused between the renaming of a CSV's metadata and that of its rows.
			outcome, err := plain.run(state)
			switch kept := len(checkpoint.Files(plain.job(state).Paths()[0])) > 0; {
			case err == nil && outcome.Head[0][1] == 2.0:
				sameFiles(t, step, contents(t, state), contents(t, unbroken))
			case err == nil && outcome.Kept && kept:
			case errors.Is(err, sinks.ErrExists) && kept:
			default:
				t.Errorf("after step %d: %+v, %v", step, outcome, err)
			}
			forced.finish(t, state)
			sameFiles(t, step, contents(t, state), contents(t, unbroken))
		}
	})
}

func TestAStoppedForcedRunOutlivesAPlainOne(t *testing.T) {
	eachKindOfOutput(t, func(t *testing.T, c trial) {
		dir := t.TempDir()
		c.finish(t, dir)
		age(t, dir)
		c.force, c.value = true, 2
		c.stop(t, dir, 4)
		c.force, c.value = false, 3
		if outcome, values := c.finish(t, dir); !outcome.Kept || values != "111111" {
			t.Errorf("the plain run gave %s and %+v", values, outcome)
		}
		c.force = true
		if _, values := c.finish(t, dir); values != "222233" {
			t.Errorf("the forced run gave %s", values)
		}
	})
}

func TestAForcedRunDoesNotGoOnFromLeftovers(t *testing.T) {
	c := trial{output: "out.csv", value: 1}
	dir, other := t.TempDir(), t.TempDir()
	c.finish(t, dir)
	c.stop(t, other, 4)
	check(t, os.CopyFS(dir, os.DirFS(other)))
	c.force, c.value = true, 2
	if _, values := c.finish(t, dir); values != "222222" {
		t.Error(values)
	}
}

func TestAForcedRunCommitsAfterAPlainOneHasTidied(t *testing.T) {
	eachKindOfOutput(t, func(t *testing.T, plain trial) {
		unbroken, dir := t.TempDir(), t.TempDir()
		plain.finish(t, dir)
		finished := contents(t, dir)
		forced := plain
		forced.force, forced.value = true, 2
		forced.finish(t, unbroken)
		forced.midway = func() {
			plain.finish(t, dir)
			sameFiles(t, 0, contents(t, dir), finished) // the forced run's hidden files are gone
		}
		forced.finish(t, dir)
		sameFiles(t, 1, contents(t, dir), contents(t, unbroken))
	})
}

func TestTheCheckpointOfAnotherStudyIsLeft(t *testing.T) {
	c, dir := trial{output: "out.csv"}, t.TempDir()
	c.finish(t, dir)
	output := filepath.Join(dir, c.output)
	journal, err := checkpoint.Open(output, map[string]string{sinks.HashKey: "b"}, false)
	check(t, errors.Join(err, journal.Keep(0, "", []float64{1}, "")))
	journal.Close()
	c.finish(t, dir)
	if len(checkpoint.Files(output)) != 1 {
		t.Error("it was removed")
	}
}

// The first release did not mark the checkpoint of a forced run, so only its time tells.
func TestACheckpointOfTheFirstReleaseIsKeptIfItIsNewerThanTheOutput(t *testing.T) {
	for _, newer := range []bool{false, true} {
		c := trial{output: "out.csv", old: true}
		dir, other := t.TempDir(), t.TempDir()
		c.finish(t, dir)
		c.stop(t, other, 4)
		check(t, os.CopyFS(dir, os.DirFS(other)))
		output := filepath.Join(dir, c.output)
		older := output
		if !newer {
			older = checkpoint.Files(output)[0]
		}
		check(t, os.Chtimes(older, time.Time{}, time.Now().Add(-time.Hour)))
		c.old = false
		if outcome, _ := c.finish(t, dir); outcome.Kept != newer || (len(checkpoint.Files(output)) == 1) != newer {
			t.Errorf("newer: %v, kept: %v", newer, outcome.Kept)
		}
	}
}

func TestOutdatedValuesStayMarkedUntilTheyAreComputedAgain(t *testing.T) {
	eachKindOfOutput(t, func(t *testing.T, c trial) {
		dir := t.TempDir()
		c.old = true
		c.stop(t, dir, 2)
		c.old, c.revised, c.value = false, true, 2
		c.stop(t, dir, 4)
		c.value = 3

		resumed := snapshot(t, dir)
		if _, values := c.finish(t, resumed); values != "112233" || c.job(resumed).State().Outdated == "" {
			t.Errorf("going on gave %s and %+v", values, c.job(resumed).State())
		}
		c.force = true
		if _, values := c.finish(t, dir); values != "332233" || c.job(dir).State().Outdated != "" {
			t.Errorf("the forced run gave %s and %+v", values, c.job(dir).State())
		}

		// Copying changes the output's time, and must not cost the work that mends it.
		c.stop(t, resumed, 4)
		age(t, resumed)
		c.force = false
		if outcome, _ := c.finish(t, resumed); !outcome.Kept {
			t.Error("the forced run's checkpoint was removed")
		}
	})
}

func TestMergingClearsTheCheckpointsOfFinishedShards(t *testing.T) {
	c := trial{output: "out.csv", shard: shard.Shard{Count: 1}}
	dir, other := t.TempDir(), t.TempDir()
	c.finish(t, dir)
	c.stop(t, other, 4)
	check(t, os.CopyFS(dir, os.DirFS(other)))
	merger, err := trial{output: c.output}.job(dir).Merger()
	check(t, err)
	outcome, err := merger.Run(t.Context(), func(ctx context.Context, a run.Attempt) (study.Tally, error) {
		return merger.Write(ctx, a.Tables, nil)
	})
	if left := checkpoint.Files(c.job(dir).Paths()[0]); err != nil || outcome.Rows[0] != scenarios || len(left) > 0 {
		t.Errorf("got %+v and %v, leaving %v", outcome, err, left)
	}
}
