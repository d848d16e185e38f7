package main

import (
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/finetti/finetti/sinks"
)

// These tests open the files that earlier releases made: see the README.md in testdata/v1 and in testdata/earlier.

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
		if read(t, path) != before || strings.Contains(log, outdated) {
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
		if strings.Contains(log, outdated) {
			t.Error(log)
		}
		for _, ending := range endings {
			sameRows(t, "stopped/"+name+ending, "finished/"+name+ending)
			sameRows(t, "sharded/"+name+ending, "finished/"+name+ending)
		}
	}
}

const outdated = "may have got wrong"

// refused runs a command that must end with some status and print each of texts.
func refused(t *testing.T, status, command string, texts ...string) {
	t.Helper()
	log := transcript(t.Context(), command)
	for _, text := range append(texts, status) {
		if !strings.Contains(log, text) {
			t.Errorf("want %q in\n%s", text, log)
		}
	}
}

// mended fails unless the first scenario of an output has its right value in a column, and a command finds the output finished.
func mended(t *testing.T, output, column string, want float64, command string) {
	t.Helper()
	file, err := sinks.Open(output)
	if err != nil {
		t.Fatal(err)
	}
	if got := rowsOf(t, output)[0][file.Column(column)].(float64); math.Abs(got-want) > 1e-8 {
		t.Errorf("%s has %s = %v, not %v", output, column, got, want)
	}
	if log := expect(t, command, "is finished already"); strings.Contains(log, outdated) {
		t.Error(log)
	}
}

var ruinOfInfinite = 1 - 0.325/math.Pow(0.997, 61)

func TestOutdatedOutputsAndCheckpointsAreComputedAgain(t *testing.T) {
	t.Setenv("PATH", "") // so that submit finds no Slurm
	inFirstRelease(t)
	for command, flag := range map[string]string{"sweep": "", "optimize": " --optimize"} {
		for _, folder := range []string{"finished", "stopped"} {
			output := folder + "/infinite-" + command + ".csv"
			study := " infinite.toml -o " + output
			expect(t, "status"+study, outdated, ": outdated")
			expect(t, command+" --dry-run"+study, outdated)
			expect(t, "submit --shards 2 --dry-run"+flag+study, "--array=0-1")
			refused(t, "exit 1", "merge"+study, "there are no shards")
			if log := expect(t, command+study, outdated, "wrote"); strings.Contains(log, "going on") {
				t.Error(log)
			}
			mended(t, output, "ruin_prob", ruinOfInfinite, command+study)
		}
	}
	expect(t, "distribution infinite.toml --until 3 -o finished/infinite-distribution.csv", outdated, "wrote")
}

func TestOutdatedShardsAreNeverMerged(t *testing.T) {
	t.Setenv("PATH", "")
	inFirstRelease(t)
	for command, flag := range map[string]string{"sweep": "", "optimize": " --optimize"} {
		output := "sharded/infinite-" + command + ".csv"
		study := " infinite.toml -o " + output
		expect(t, "status"+study, outdated, "missing   3: 0-2\noutdated  2: 0-1")
		expect(t, "submit --dry-run"+flag+study, outdated, "--array=0-2")
		expect(t, command+study+" --shard 2/3")
		if log := expect(t, command+study+" --shard 1/3", outdated); strings.Contains(log, "going on") {
			t.Error(log)
		}
		refused(t, "exit 1", "merge --force"+study, outdated, "lacks 1 of its 3 shards: 0;")
		expect(t, command+study+" --shard 0/3", outdated, "wrote")
		expect(t, "merge"+study, "wrote")
		mended(t, output, "ruin_prob", ruinOfInfinite, command+study)
	}
}

func inEarlierReleases(t *testing.T) {
	t.Helper()
	scratch(t)
	t.Chdir("earlier")
}

func TestWrongValuesOfTheSecondReleaseAreComputedAgain(t *testing.T) {
	inEarlierReleases(t)
	const study = " wrong.toml -o second/wrong.csv"
	expect(t, "status"+study, outdated, ": outdated", "outdated  1: 0")
	expect(t, "report second/wrong.csv -o -")
	expect(t, "sweep --shard 1/2"+study)
	refused(t, "exit 1", "merge"+study, outdated, "lacks 1 of its 2 shards")
	expect(t, "sweep --shard 0/2"+study, outdated)
	expect(t, "merge"+study, "wrote")
	mended(t, "second/wrong.csv", "dividends_mean", 4.83772669, "sweep"+study)
}

func TestOldWorkGoesOnOnceTheStudyStatesWhatWasAssumed(t *testing.T) {
	for name, c := range map[string]struct{ old, stated, set string }{
		"in the study": {old: "scale = 30 }", stated: `scale = 30, rounding = "up" }` + "\nclaim_first = 0"},
		"with --set":   {set: " --set claim_size.rounding=up --set claim_first=0 --set unit=1"},
	} {
		t.Run(name, func(t *testing.T) {
			inEarlierReleases(t)
			write(t, "stated.toml", strings.Replace(read(t, "assumed.toml"), c.old, c.stated, 1))
			for command, ends := range map[string]string{"sweep": "exit 0", "optimize": "exit 3"} {
				refused(t, ends, command+" stated.toml -o "+command+".csv"+c.set, "wrote")
				for _, release := range []string{"first", "second"} {
					goOn(t, release+"-"+command, command, ends, c.set)
				}
			}
		})
	}
}

// goOn finishes the runs in a folder, and compares them with the unbroken run in COMMAND.csv.
func goOn(t *testing.T, folder, command, ends, set string) {
	t.Helper()
	to := func(name string) string { return " -o " + folder + "/" + name + ".csv" }
	for _, name := range []string{"finished", "stopped"} {
		refused(t, "exit 2", command+" assumed.toml"+to(name), `assumed rounding = "up" and claim_first = 0`)
		refused(t, "exit 2", command+" assumed.toml --set claim_size.rounding=up"+to(name), "claim_first was not given and is now 1")
		refused(t, "exit 2", command+" assumed.toml --set claim_size.rounding=down --set claim_first=0"+to(name), `rounding = "down"`)
	}
	study := " stated.toml" + set
	refused(t, ends, command+study+to("finished"), "is finished already")
	refused(t, ends, command+study+to("stopped"), "going on from")
	expect(t, "status"+study+to("sharded"), "done     1: 0\npartial  1: 1\nmissing  1: 2")
	refused(t, ends, command+study+to("sharded")+" --shard 0/3", "is finished already")
	refused(t, ends, command+study+to("sharded")+" --shard 1/3", "going on from")
	refused(t, ends, command+study+to("sharded")+" --shard 2/3", "wrote")
	refused(t, ends, "merge"+study+to("sharded"), "wrote")
	for _, name := range []string{"stopped", "sharded"} {
		sameRows(t, folder+"/"+name+".csv", command+".csv")
		if command == "optimize" {
			sameRows(t, folder+"/"+name+".trace.csv", command+".trace.csv")
		}
	}
	if page := expect(t, "report "+folder+"/finished.csv -o -"); command == "sweep" && !strings.Contains(page, `"bounds":[[`) {
		t.Error("the report of an old sweep has no bound")
	}
}

func TestOldPoliciesGoOnOnceTheLoadingAndKeepAreStated(t *testing.T) {
	inEarlierReleases(t)
	refused(t, "exit 2", "policy treaty.toml -o second/treaty-finished.csv", "policy.keep: is missing", "reinsurance_loading: is missing")
	const study = " treaty.toml --set policy.keep=0 --set reinsurance_loading=0 -o "
	expect(t, "policy"+study+"unbroken.csv")
	expect(t, "policy"+study+"second/treaty-finished.csv", "is finished already")
	expect(t, "policy"+study+"second/treaty.csv --shard 1/2", "wrote")
	expect(t, "merge"+study+"second/treaty.csv", "wrote")
	sameRows(t, "second/treaty.csv", "unbroken.csv")
	sameRows(t, "second/treaty.tables.csv", "unbroken.tables.csv")
}
