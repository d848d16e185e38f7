//go:build unix

package main

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/finetti/finetti/internal/base/meter"
	"github.com/finetti/finetti/sinks"
)

// The memory that a process has is fixed when it starts, so these run the program itself.
func TestMemory(t *testing.T) {
	program := build(t)
	scratch(t)
	run := func(shell, command string) string {
		c := exec.Command("sh", append([]string{"-c", shell + ` exec "$@"`, "sh", program}, strings.Fields(command)...)...)
		out, _ := c.CombinedOutput()
		return fmt.Sprintf("%sexit %d", out, c.ProcessState.ExitCode())
	}
	const (
		study = " configs/single.toml --set horizon=inf --set strategy=threshold --set dividend=2 --set claim_size.shape=2.4 --set sweep.threshold={from=50,to=57} "
		large = " configs/single.toml --set unit=1e-5 --set strategy=none --set horizon=10 -o large.csv"
	)
	expectPatterns(t, run("SLURM_MEM_PER_NODE=12", "sweep"+study+"-o retried.csv"), "8 failed", "--retry-failed", "exit 1")
	expectPatterns(t, run("SLURM_MEM_PER_NODE=200", "sweep"+study+"-o retried.csv --retry-failed --workers 1"), "computing 8 failed scenarios again", "exit 0")
	expectPatterns(t, run("SLURM_MEM_PER_NODE=200", "sweep"+study+"-o eight.csv --workers 8"), "exit 0")
	if read(t, "eight.csv") != read(t, "retried.csv") {
		t.Error("the rows depend on the number of workers")
	}

	const grid = "optimize small.toml --method grid --set optimize.over.discount={from=0.5,to=0.9,count=500000} --dry-run"
	expectPatterns(t, run("SLURM_MEM_PER_NODE=200", grid), "optimize.over: a grid of .* points needs", "exit 2")
	expectPatterns(t, run("SLURM_MEM_PER_NODE=200", "sweep"+large), "needs .* of memory", "exit 2")
	for _, command := range []string{"submit --shards 2 --dry-run", "status"} {
		expectPatterns(t, run("SLURM_MEM_PER_NODE=200 PATH=", command+large), "exit 0")
	}
	expectPatterns(t, run("SLURM_MEM_PER_NODE=200", "merge"+large), "there are no shards")
	if runtime.GOOS == "linux" {
		expectPatterns(t, run("ulimit -v 3000000;", "sweep"+large), "needs .* of memory", "exit 2")
	}
}

// mockSlurm puts scripts in place of Slurm's commands. Each notes its arguments in the file calls.
func mockSlurm(t *testing.T, scripts map[string]string) {
	dir := t.TempDir()
	for _, name := range []string{"sbatch", "squeue", "scontrol", "scancel"} {
		script := fmt.Sprintf("#!/bin/sh\necho %s \"$@\" $SLURM_MEM_PER_CPU$SQUEUE_PARTITION >>calls\n%s\n", name, scripts[name])
		if err := os.WriteFile(filepath.Join(dir, name), []byte(script), 0o777); err != nil {
			t.Fatal(err)
		}
	}
	t.Setenv("PATH", dir+":"+os.Getenv("PATH"))
}

func TestSubmitToAnotherCluster(t *testing.T) {
	scratch(t)
	t.Setenv("SLURM_MEM_PER_CPU", "LEAKED")
	t.Setenv("SQUEUE_PARTITION", "LEAKED")
	mockSlurm(t, map[string]string{
		"sbatch": `for a; do case $a in --job-name=*-0) echo "7 0 ${a#*=}" >queue; echo "7 1 ${a#*=}" >>queue;; esac; done
			echo "sbatch: warning: your account ends soon" >&2; echo "7;far"`,
		"squeue": `case $1 in --clusters=far) echo "CLUSTER: far"; cat queue 2>/dev/null || true;; esac`,
	})
	expect(t, "submit small.toml --shards 2 -- -M far", "submitted shards 0-1 of 2 as job 7", "your account ends soon")
	for _, command := range []string{"submit small.toml -- -M far", "submit small.toml"} {
		if log := expect(t, command, "in the queue already: shards 0-1"); strings.Contains(log, "submitted shards") {
			t.Error(log)
		}
	}
	for call := range strings.Lines(read(t, "calls")) {
		if !strings.Contains(call, "--clusters=far") || strings.Contains(call, "LEAKED") {
			t.Error(call)
		}
	}
}

func TestSubmitSendsWhatFitsAnUnseenLimit(t *testing.T) {
	scratch(t)
	mockSlurm(t, map[string]string{"sbatch": `case "$*" in
		*--array=0-3|*--array=4-5|*merge*) echo 7;;
		*) echo "sbatch: error: Slurm temporarily unable to accept job, sleeping and retrying" >&2; exec sleep 600;;
		esac`})
	expectPatterns(t, transcript(t.Context(), "submit small.toml --shards 8"),
		"submitted shards 0-3 of 8", "submitted the merge", "sleeping and retrying", "shards 4-7 are left", "exit 1")
}

func TestADamagedShardIsFoundAndSentAgain(t *testing.T) {
	scratch(t)
	mockSlurm(t, map[string]string{"sbatch": "echo 7"})
	const path = "small.shards/shard-00001-of-00002.parquet"
	expect(t, "sweep small.toml --shard 0/2")
	for _, damage := range []func(whole string) string{
		func(whole string) string { return whole[:len(whole)/2] },
		func(whole string) string { return whole[:40] + "damage" + whole[46:] },
	} {
		expect(t, "sweep small.toml --shard 1/2", "wrote")
		write(t, path, damage(read(t, path)))
		expectPatterns(t, transcript(t.Context(), "status small.toml"), `done +1: 0\n`, `damaged +1: 1\n`, "exit 2")
		expectPatterns(t, transcript(t.Context(), "merge small.toml"), path, "exit 2")
		expect(t, "submit small.toml", "submitted shards 1 of 2")
	}
}

func TestShardsOfAnotherAssignmentAreNamed(t *testing.T) {
	scratch(t)
	const path = "small.shards/shard-00001-of-00002.parquet"
	expect(t, "sweep small.toml --shard 0/2")
	for assignment, want := range map[string]string{"2": "from finetti v9, which assigns scenarios to shards in another way", "1": "not assigned alike; .* and v9"} {
		expect(t, "sweep small.toml --shard 1/2 --force")
		schema, err := sinks.ReadSchema(path)
		if err != nil {
			t.Fatal(err)
		}
		schema.Metadata["shard_assignment"], schema.Metadata["finetti_version"] = assignment, "v9"
		empty, err := sinks.Create(path, schema, sinks.Options{})
		if err != nil || empty.Commit() != nil {
			t.Fatal(err)
		}
		for _, command := range []string{"status", "merge"} {
			expectPatterns(t, transcript(t.Context(), command+" small.toml"), want, "exit 2")
		}
	}
}

type fullDisk struct{}

func (fullDisk) Write([]byte) (int, error) { return 0, errors.New("no space left") }

func TestAnAnswerThatCannotBePrintedIsAFailure(t *testing.T) {
	scratch(t)
	for _, command := range []string{"sweep small.toml", "sweep small.toml --dry-run", "optimize small.toml -o best.csv", "status small.toml", "report small.parquet -o -", "--version"} {
		var stderr strings.Builder
		if status := execute(t.Context(), strings.Fields(command), fullDisk{}, &stderr); status != exitFailed || !strings.Contains(stderr.String(), "no space left") {
			t.Errorf("%s: exit %d, %s", command, status, &stderr)
		}
	}
}

func TestTooManyClaimsAreRefused(t *testing.T) {
	scratch(t)
	for _, count := range []string{"{dist='poisson',mean=1e12}", "{dist='negative_binomial',n=1e12,p=0.5}", "{dist='mixture',parts=[1,{dist='binomial',n=1e12,p=0.5}],weights=[0.5,0.5]}"} {
		expectPatterns(t, transcript(t.Context(), "sweep small.toml --dry-run --set claim_count="+count), `claim_count: has a mean of \d+ claims`, "exit 2")
	}
}

func TestProgressCountsThePassesUnderWay(t *testing.T) {
	p := &progress{noun: "scenarios", total: 4}
	gauge := meter.GaugeOf(meter.ForWorker(meter.With(t.Context(), &p.passes)))
	gauge.Begin(2)
	gauge.Set(0.5)
	expectPatterns(t, p.line(5*time.Second), "^0 of 4 scenarios in 5s, 25% done, about 15s left$")
	gauge.Begin(0)
	p.add(2)
	p.isBudget = true
	expectPatterns(t, p.line(6*time.Second), "^2 of at most 4 scenarios in 6s, at most about 6s left$")
}

func TestALongStudyGetsAdviceOnShards(t *testing.T) {
	scratch(t)
	expectPatterns(t, expect(t, "sweep configs/single.toml --dry-run --set sweep.threshold={from=1,to=30000} --set sweep.premium={from=1,to=30000}"),
		`finetti submit --shards \d+ -- --time=\d+:\d\d:00`)
}
