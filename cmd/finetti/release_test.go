package main

import (
	"math"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/finetti/finetti/sinks"
)

// These tests open the files that the first release made: see testdata/v1/README.md.

func inFirstRelease(t *testing.T) {
	t.Helper()
	scratch(t)
	t.Chdir("v1")
}

// expect runs a command that must succeed and print each of texts. It returns the transcript.
func expect(t *testing.T, command string, texts ...string) string {
	t.Helper()
	log := transcript(t.Context(), command)
	for _, text := range append(texts, "exit 0") {
		if !strings.Contains(log, text) {
			t.Errorf("want %q in\n%s", text, log)
		}
	}
	return log
}

func rowsOf(t *testing.T, path string) (rows [][]any) {
	t.Helper()
	file, err := sinks.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	for row, err := range file.Rows() {
		if err != nil {
			t.Fatal(err)
		}
		rows = append(rows, slices.Clone(row))
	}
	return rows
}

// sameRows compares two files, to the accuracy that the engines state.
func sameRows(t *testing.T, got, want string) {
	t.Helper()
	sameCell := func(a, b any) bool {
		x, isNumber := a.(float64)
		y, _ := b.(float64)
		return a == b || isNumber && math.Abs(x-y) <= 1e-9*math.Abs(y)
	}
	a, b := rowsOf(t, got), rowsOf(t, want)
	if len(a) == 0 || !slices.EqualFunc(a, b, func(x, y []any) bool { return slices.EqualFunc(x, y, sameCell) }) {
		t.Errorf("%s has\n%v\nand %s has\n%v", got, a, want, b)
	}
}

func TestOutputsOfTheFirstReleaseAreFinished(t *testing.T) {
	inFirstRelease(t)
	for _, name := range []string{
		"finite-sweep.parquet", "finite-sweep.arrow", "finite-sweep.csv", "finite-optimize.parquet", "finite-optimize.arrow", "finite-optimize.csv",
		"files-sweep.csv", "files-distribution.csv",
	} {
		stem := strings.TrimSuffix(name, filepath.Ext(name))
		study, command, _ := strings.Cut(stem, "-")
		path := "finished/" + name
		before := read(t, path)
		log := expect(t, command+" "+study+".toml -o "+path, "is finished already")
		if read(t, path) != before || strings.Contains(log, "first release") {
			t.Error(log)
		}
		sameRows(t, path, "finished/"+stem+".csv")
		if command != "distribution" {
			expect(t, "status "+study+".toml -o "+path, ": finished")
			expect(t, "report "+path+" -o -")
		}
	}
}

func TestWorkOfTheFirstReleaseGoesOn(t *testing.T) {
	inFirstRelease(t)
	for command, endings := range map[string][]string{"sweep": {".csv"}, "optimize": {".csv", ".trace.csv"}} {
		name := "finite-" + command
		log := expect(t, command+" finite.toml -o stopped/"+name+".csv", "going on from 2 results")
		sharded := " finite.toml -o sharded/" + name + ".csv"
		log += expect(t, "status"+sharded, "done     1: 0\npartial  1: 1\nmissing  1: 2")
		log += expect(t, command+sharded+" --shard 0/3", "is finished already")
		log += expect(t, command+sharded+" --shard 1/3", "going on from")
		log += expect(t, command+sharded+" --shard 2/3")
		log += expect(t, "merge"+sharded)
		if strings.Contains(log, "first release") {
			t.Error(log)
		}
		for _, ending := range endings {
			sameRows(t, "stopped/"+name+ending, "finished/"+name+ending)
			sameRows(t, "sharded/"+name+ending, "finished/"+name+ending)
		}
	}
}

const outdated = "from the first release"

var advisedCommand = regexp.MustCompile(`(?m)^!     finetti (.*)$`)

// advice returns the commands that a warning gives.
func advice(log string) (commands []string) {
	for _, found := range advisedCommand.FindAllStringSubmatch(log, -1) {
		commands = append(commands, found[1])
	}
	return commands
}

// mended fails unless the first scenario of infinite.toml has its right value in an
// output, and a command finds nothing more to warn of.
func mended(t *testing.T, output, command string) {
	t.Helper()
	file, err := sinks.Open(output)
	if err != nil {
		t.Fatal(err)
	}
	got := rowsOf(t, output)[0][file.Column("ruin_prob")].(float64)
	if want := 1 - 0.325/math.Pow(0.997, 61); math.Abs(got-want) > 1e-8 {
		t.Errorf("%s has the ruin probability %v, not %v", output, got, want)
	}
	if log := expect(t, command); strings.Contains(log, outdated) {
		t.Error(log)
	}
}

func TestOutdatedOutputsAndCheckpointsAreWarnedOf(t *testing.T) {
	inFirstRelease(t)
	for _, command := range []string{"sweep", "optimize"} {
		finished := " infinite.toml -o finished/infinite-" + command + ".csv"
		for _, other := range []string{"status", "merge", "submit --shards 2", command + " --dry-run"} {
			if command == "optimize" && strings.HasPrefix(other, "submit") {
				other += " --optimize"
			}
			expect(t, other+finished, outdated, "--force")
		}
		log := expect(t, command+finished, outdated, "is finished already")
		expect(t, advice(log)[0], "wrote")
		mended(t, "finished/infinite-"+command+".csv", command+finished)

		output := "stopped/infinite-" + command + ".csv"
		log = expect(t, "status infinite.toml -o "+output, outdated, "with 1 result kept")
		if log := expect(t, advice(log)[0]); strings.Contains(log, "going on") {
			t.Error(log)
		}
		mended(t, output, "status infinite.toml -o "+output)
	}
	expect(t, "distribution infinite.toml --until 3 -o finished/infinite-distribution.csv", outdated, "--set distribution.until=3 --force")
}

func TestGoingOnFromAnOutdatedCheckpointKeepsTheWarning(t *testing.T) {
	inFirstRelease(t)
	const command = "sweep infinite.toml -o stopped/infinite-sweep.csv"
	expect(t, command, outdated, "going on from 1 result")
	expect(t, command, outdated, "is finished already")
}

func TestOutdatedShardsAreWarnedOfAndTheAdviceMendsThem(t *testing.T) {
	t.Setenv("PATH", "") // so that submit finds no Slurm
	inFirstRelease(t)
	for command, flag := range map[string]string{"sweep": "", "optimize": " --optimize"} {
		output := "sharded/infinite-" + command + ".csv"
		study := " infinite.toml -o " + output
		expect(t, "status"+study, outdated, "each I in 0-1")
		expect(t, "submit --dry-run"+flag+study, outdated, "--array=1-2")
		expect(t, command+study+" --shard 0/3", outdated, "is finished already")
		expect(t, command+study+" --shard 1/3", outdated, "going on from")
		if log := expect(t, command+study+" --shard 2/3"); strings.Contains(log, outdated) {
			t.Error(log)
		}
		expect(t, "merge"+study, outdated, "wrote")
		expect(t, command+study, outdated, "is finished already")
		commands := advice(expect(t, "merge --force"+study, outdated, "each I in 0-1"))
		expect(t, commands[2]+" --dry-run", "--array=0-2", "--force\nEND_OF_JOB")
		for _, index := range []string{"0", "1"} {
			expect(t, strings.Replace(commands[0], "I/", index+"/", 1), "wrote")
		}
		expect(t, "merge"+study, outdated, "its shards are newer")
		expect(t, commands[1], "wrote")
		mended(t, output, "status"+study)
	}
}
