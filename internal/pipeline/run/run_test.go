package run_test

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/finetti/finetti/internal/base/staging"
	"github.com/finetti/finetti/internal/pipeline/cluster/checkpoint"
	"github.com/finetti/finetti/internal/pipeline/cluster/shard"
	"github.com/finetti/finetti/internal/pipeline/results"
	"github.com/finetti/finetti/internal/pipeline/run"
	"github.com/finetti/finetti/internal/pipeline/study"
	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/sinks"
)

const scenarios = 6

var errStopped = errors.New("stopped")

// trial is a run of a made-up search, with rows and a trace.
type trial struct {
	output       string // within the folder
	shard        shard.Shard
	force, retry bool
	failing      []int64 // the scenarios that fail
	value        float64 // of each result that it computes
	stopAt       int64   // the scenario before which it fails, if above 0
	old          bool    // whether it writes as the first release did
	revised      bool    // whether the first release got it wrong
	midway       func()  // is called while it computes
}

func (c trial) job(dir string) *run.Job {
	schema := sinks.Schema{
		Columns: []sinks.Column{
			{Name: "scenario", Type: sinks.Int}, {Name: "value", Type: sinks.Float}, {Name: "status", Type: sinks.Text}, {Name: "error", Type: sinks.Text},
		},
		Metadata: map[string]string{sinks.HashKey: "a", results.RevisionKey: fmt.Sprint(results.Revision)},
	}
	if c.old {
		delete(schema.Metadata, results.RevisionKey)
	}
	return run.New(
		run.Work{Schemas: []sinks.Schema{schema, schema}, Scenarios: scenarios, Resumable: true, History: c},
		run.Settings{Output: filepath.Join(dir, c.output), Shard: c.shard, Force: c.force, Retry: c.retry, Head: scenarios})
}

func (c trial) Outdates(int) bool { return c.revised }

func (trial) Restater(_, _ []sinks.Column) (func([]any) []any, error) {
	return nil, errors.New("a trial's hash never changes")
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
			if a.Retried != nil && !a.Retried[i] {
				continue
			}
			var err error
			values, _, found := a.Checkpoint.Recall(i, "")
			if !found {
				values = []float64{c.value}
				err = a.Checkpoint.Keep(i, "", values, "")
			}
			row := []any{i, values[0], "ok", nil}
			if slices.Contains(c.failing, i) {
				row = []any{i, nil, "failed", "no memory"}
			}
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
		plain.value = 2
		for step, state := range plain.killedAtEachStep(t, dir) {
			plain.finish(t, state)
			sameFiles(t, step, contents(t, state), contents(t, unbroken))
		}
	})
}

func TestAPlainRunGoesOnWithAForcedOneAndAForcedOneStartsAfresh(t *testing.T) {
	eachKindOfOutput(t, func(t *testing.T, c trial) {
		for force, want := range map[bool]string{false: "222233", true: "333333"} {
			dir := t.TempDir()
			c.force, c.value = false, 1
			c.finish(t, dir)
			age(t, dir)
			c.force, c.value = true, 2
			c.stop(t, dir, 4)
			c.force, c.value = force, 3
			if _, values := c.finish(t, dir); values != want {
				t.Errorf("with force %v the values are %s", force, values)
			}
		}
		dir := t.TempDir()
		c.force = false
		c.stop(t, dir, 4)
		c.force, c.value = true, 4
		if _, values := c.finish(t, dir); values != "444444" {
			t.Errorf("after a stopped plain run the values are %s", values)
		}
	})
}

func TestOnlyFailedScenariosAreComputedAgain(t *testing.T) {
	eachKindOfOutput(t, func(t *testing.T, c trial) {
		dir := t.TempDir()
		c.failing = []int64{0, 2, 5}
		c.finish(t, dir)
		c.retry, c.failing, c.value = true, []int64{5}, 2
		c.stop(t, dir, 2)
		c.value = 3
		if outcome, values := c.finish(t, dir); values != "21311<nil>" || outcome.Tally.Rows[model.Failed] != 1 || outcome.Rows[1] != scenarios {
			t.Errorf("got %s and %+v", values, outcome)
		}
		c.failing = nil
		c.finish(t, dir)
		if outcome, values := c.finish(t, dir); values != "213113" || !outcome.Earlier.Finished {
			t.Errorf("got %s and %+v", values, outcome)
		}
	})
}

// Polars takes every file in a folder for data, even a hidden one.
func TestTheFolderOfShardsHoldsOnlyRowsAtEveryStep(t *testing.T) {
	c, dir := trial{output: "out.csv", shard: shard.Shard{Count: 2}}, t.TempDir()
	c.stop(t, dir, 2)
	for step, state := range c.killedAtEachStep(t, dir) {
		for name := range contents(t, filepath.Join(state, "out.shards")) {
			if name != "shard-00000-of-00002.parquet" {
				t.Errorf("after step %d it holds %s", step, name)
			}
		}
	}
}

func TestARefusedRenameLeavesTheOldFileAndItsLabel(t *testing.T) {
	c, dir := trial{output: "out.csv", value: 1}, t.TempDir()
	c.finish(t, dir)
	output := filepath.Join(dir, c.output)
	label := contents(t, dir)["out.csv.meta.json"]
	usual := staging.AfterStep
	defer func() { staging.AfterStep = usual }()
	staging.AfterStep = func() { // once the label is new, put a folder in the way of the rows
		if now, _ := os.ReadFile(output + ".meta.json"); string(now) != label {
			staging.AfterStep = usual
			check(t, errors.Join(os.Rename(output, output+".aside"), os.Mkdir(output, 0o777)))
		}
	}
	c.force, c.value = true, 2
	if _, err := c.run(dir); err == nil {
		t.Fatal("the rename was not refused")
	}
	check(t, errors.Join(os.Remove(output), os.Rename(output+".aside", output)))
	_, err := sinks.ReadSchema(output)
	check(t, err)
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
	journal, err := checkpoint.Open(output, map[string]string{sinks.HashKey: "b"}, false, nil)
	check(t, errors.Join(err, journal.Keep(0, "", []float64{1}, "")))
	journal.Close()
	c.finish(t, dir)
	if len(checkpoint.Files(output)) != 1 {
		t.Error("it was removed")
	}
}

// The first release did not mark the checkpoint of a forced run, so only its time tells.
func TestACheckpointOfTheFirstReleaseGoesOnIfItIsNewerThanTheOutput(t *testing.T) {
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
		if outcome, _ := c.finish(t, dir); outcome.Earlier.Finished == newer || len(checkpoint.Files(output)) > 0 {
			t.Errorf("newer: %v, outcome: %+v", newer, outcome)
		}
	}
}

func TestRowsThatFailedUnderAnEarlierReleaseAreRetriedOnce(t *testing.T) {
	eachKindOfOutput(t, func(t *testing.T, c trial) {
		dir := t.TempDir()
		c.old, c.failing = true, []int64{1, 4}
		c.finish(t, dir)
		c.old, c.failing, c.value = false, []int64{4}, 2
		c.finish(t, dir)
		c.failing = nil
		if _, values := c.finish(t, dir); values != "1211<nil>1" {
			t.Error(values)
		}
	})
}

func TestOutdatedValuesAreNeverMixedWithNewOnes(t *testing.T) {
	eachKindOfOutput(t, func(t *testing.T, c trial) {
		for _, wasFinished := range []bool{false, true} {
			dir := t.TempDir()
			c.old, c.revised, c.value = true, false, 1
			if wasFinished {
				c.finish(t, dir)
			} else {
				c.stop(t, dir, 2)
			}
			c.old, c.revised, c.value = false, true, 2
			if state := c.job(dir).State(); state.Finished || state.Outdated == "" {
				t.Errorf("the state is %+v", state)
			}
			c.stop(t, dir, 4)
			age(t, dir) // as copying the folder does
			c.value = 3
			if _, values := c.finish(t, dir); values != "222233" || c.job(dir).State() != (run.State{Finished: true}) {
				t.Errorf("going on gave %s and %+v", values, c.job(dir).State())
			}
			if left := checkpoint.Files(c.job(dir).Paths()[0]); len(left) > 0 {
				t.Errorf("%v were left", left)
			}
		}
	})
}

// The run is too short to have written a checkpoint of its own accord.
func TestAQuickForcedRunThatIsKilledBetweenItsRenamesIsFinishedByAPlainOne(t *testing.T) {
	eachKindOfOutput(t, func(t *testing.T, plain trial) {
		forced := plain
		forced.force, forced.value = true, 2
		unbroken, dir := t.TempDir(), t.TempDir()
		forced.finish(t, unbroken)
		plain.finish(t, dir)
		age(t, dir)
		second, _ := filepath.Rel(dir, plain.job(dir).Paths()[1])
		old := contents(t, dir)[second]
		plain.value = 2
		halfway := 0
		for step, state := range forced.killedAtEachStep(t, dir) {
			if contents(t, state)[second] != old {
				halfway++
				plain.finish(t, state)
				sameFiles(t, step, contents(t, state), contents(t, unbroken))
			}
		}
		if halfway < 2 {
			t.Errorf("only %d states had the new second file", halfway)
		}
	})
}

func TestAReplacedFileKeepsItsPermissions(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("it has no such permissions")
	}
	eachKindOfOutput(t, func(t *testing.T, c trial) {
		for _, mode := range []fs.FileMode{0o600, 0o664} {
			dir := t.TempDir()
			c.force, c.midway = false, nil
			c.finish(t, dir)
			for path := range contents(t, dir) {
				check(t, os.Chmod(filepath.Join(dir, path), mode))
			}
			hasMode := func(holds func(fs.FileMode) bool) {
				for path := range contents(t, dir) {
					if info, err := os.Stat(filepath.Join(dir, path)); err != nil || !holds(info.Mode()) {
						t.Errorf("%s has the mode %v in place of %v", path, info.Mode(), mode)
					}
				}
			}
			c.force = true
			c.midway = func() { hasMode(func(hidden fs.FileMode) bool { return hidden&^mode == 0 }) }
			c.finish(t, dir)
			hasMode(func(final fs.FileMode) bool { return final == mode })
		}
	})
}

func TestMergingClearsTheCheckpointsOfFinishedShards(t *testing.T) {
	c := trial{output: "out.csv", shard: shard.Shard{Count: 1}}
	dir, other := t.TempDir(), t.TempDir()
	c.finish(t, dir)
	c.stop(t, other, 4)
	check(t, os.CopyFS(dir, os.DirFS(other)))
	scratch := filepath.Join(dir, "out.shards-work", ".merging-1")
	check(t, os.MkdirAll(scratch, 0o777))
	merger, err := trial{output: c.output}.job(dir).Merger()
	check(t, err)
	outcome, err := merger.Merge(t.Context(), nil)
	if left := checkpoint.Files(c.job(dir).Paths()[0]); err != nil || outcome.Rows[0] != scenarios || len(left) > 0 {
		t.Errorf("got %+v and %v, leaving %v", outcome, err, left)
	}
	if _, err := os.Stat(scratch); err == nil {
		t.Error("the folder of a killed merge was left")
	}
}
