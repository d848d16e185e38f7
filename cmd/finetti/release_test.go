package main

import (
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/finetti/finetti/internal/results"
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
	file, err := results.Open(path)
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
