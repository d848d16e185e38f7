package shard_test

import (
	"context"
	"crypto/sha256"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/finetti/finetti/internal/pipeline/cluster/shard"
	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/optimize"
	"github.com/finetti/finetti/sinks"
	"github.com/finetti/finetti/sweep"
)

var release = flag.String("release", "", "record the assignments of this `PROGRAM`, built from commit 1ba183d")

// Each study in testdata has a file NAME.assignment with the shard of each of its
// scenarios, as the first release chose it, and with that release's hash and columns.
// Between them the studies give every key. UPDATE_GOLDEN does not rewrite the files.
func TestAssignmentHashAndColumnsAreThoseOfTheFirstRelease(t *testing.T) {
	studies, _ := filepath.Glob("testdata/*.toml")
	if len(studies) < 10 {
		t.Fatalf("only %d studies were found", len(studies))
	}
	for _, path := range studies {
		record := strings.TrimSuffix(path, ".toml") + ".assignment"
		if *release != "" {
			if err := os.WriteFile(record, []byte(assignment(t, path, runRelease)), 0o666); err != nil {
				t.Fatal(err)
			}
		}
		want, err := os.ReadFile(record)
		if got := assignment(t, path, runLibrary); err != nil || got != string(want) {
			t.Errorf("%s: %v\ngot\n%swant\n%s", path, err, got, want)
		}
	}
}

// assignment returns a line for each of two numbers of shards. It has a digit for
// each scenario, or the digest of those digits if they are many. The hash and the
// columns follow.
func assignment(t *testing.T, path string, run func(*testing.T, string, shard.Shard, sinks.Sink) sinks.Schema) string {
	var lines strings.Builder
	var schema sinks.Schema
	for _, count := range []int{3, 7} {
		owners := map[int64]int{}
		for index := range count {
			schema = run(t, path, shard.Shard{Index: index, Count: count}, ownerSink{owners: owners, shard: index})
		}
		digits := make([]byte, len(owners))
		for scenario, index := range owners {
			digits[scenario] = '0' + byte(index)
		}
		if len(digits) > 1000 {
			digits = fmt.Appendf(nil, "%d scenarios, SHA-256 %x", len(digits), sha256.Sum256(digits))
		}
		fmt.Fprintf(&lines, "%d shards: %s\n", count, digits)
	}
	fmt.Fprintf(&lines, "hash: %s\ncolumns: %v\n", schema.Metadata[sinks.HashKey], schema.Columns)
	return lines.String()
}

// ownerSink notes that its shard has the scenario of each row.
type ownerSink struct {
	sinks.Sink
	owners map[int64]int
	shard  int
}

func (s ownerSink) Write(row []any) error {
	s.owners[row[0].(int64)] = s.shard
	return nil
}

// zeros is an engine that computes nothing.
type zeros struct{}

func (zeros) Solve(_ context.Context, scenarios []model.Scenario, measures []model.Measure) []model.Result {
	all := make([]model.Result, len(scenarios))
	for i := range all {
		all[i].Values = make([]float64, len(measures))
	}
	return all
}

func commandFor(path string) string {
	if filepath.Base(path) == "search.toml" {
		return "optimize"
	}
	return "sweep"
}

func runLibrary(t *testing.T, path string, part shard.Shard, sink sinks.Sink) sinks.Schema {
	options := sweep.Options{Shard: part, NewEngine: func() model.Engine { return zeros{} }}
	if commandFor(path) == "optimize" {
		s, err := optimize.Load(path)
		check(t, err)
		_, err = s.Run(t.Context(), sink, nil, options)
		check(t, err)
		return s.Schema()
	}
	s, err := sweep.Load(path)
	check(t, err)
	_, err = s.Run(t.Context(), sink, options)
	check(t, err)
	return s.Schema()
}

func runRelease(t *testing.T, path string, part shard.Shard, sink sinks.Sink) sinks.Schema {
	output := filepath.Join(t.TempDir(), "out.parquet")
	log, _ := exec.Command(*release, commandFor(path), path, "-o", output, "--shard", part.String()).CombinedOutput() // an invalid row gives status 1
	file, err := sinks.Open(shard.FolderOf(output).Path(part, 0))
	if err != nil {
		t.Fatalf("%v\n%s", err, log)
	}
	for row, err := range file.Rows() {
		check(t, err)
		check(t, sink.Write(row))
	}
	return file.Schema
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
