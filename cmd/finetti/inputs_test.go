//go:build unix

package main

import (
	"errors"
	"os"
	"strings"
	"testing"
)

func TestNoInputIsEverWrittenOver(t *testing.T) {
	t.Chdir(t.TempDir())
	const insurer = "[model]\nsurplus = 9\npremium = 9\nhorizon = 2\nclaim_count = 1\nstrategy = 'barrier'\nthreshold = 9\n"
	const rest = "[optimize.over]\nthreshold = [9, 10]\n[policy]\nkeep = 0\n"
	reading := func(file string) string {
		return insurer + "claim_size = { file = '" + file + "', column = 'surplus' }\n" + rest
	}
	write(t, "plain.toml", insurer+"claim_size = 3\n[sweep]\nsurplus = [1, 2, 4, 8, 13]\n"+rest)
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	check(errors.Join(os.Mkdir("book", 0o777), os.Mkdir("links", 0o777), os.Mkdir("held.shards", 0o777)))
	for _, name := range []string{"claims.parquet", "best.trace.csv", "best.tables.csv", "book/part.parquet", "far.parquet", "held.shards/claims.csv"} {
		expect(t, "sweep plain.toml -o "+name)
	}
	write(t, "label.csv.meta.json", "surplus\n1\n2\n4\n")
	check(errors.Join(os.Symlink("claims.parquet", "soft.parquet"), os.Link("claims.parquet", "hard.parquet"), os.Symlink("book", "alias"),
		os.Symlink("../far.parquet", "links/part.parquet"), os.Symlink("claims.parquet", "page.html"), os.Symlink("plain.toml", "study.csv")))
	for name, study := range map[string]string{
		"claims": reading("claims.parquet"), "soft": reading("soft.parquet"), "trace": reading("best.trace.csv"), "tables": reading("best.tables.csv"),
		"label": reading("label.csv.meta.json"), "folder": reading("book"), "links": reading("links"), "held": reading("held.shards/claims.csv"),
		"rows": "scenarios = 'claims.parquet'\n" + insurer + "claim_size = 3",
	} {
		write(t, name+".toml", study)
	}
	snapshot := func() string { return contents(t, ".") + contents(t, "book") + contents(t, "held.shards") }
	before := snapshot()
	for _, command := range []string{
		"sweep claims.toml", "optimize claims.toml", "sweep claims.toml --dry-run", "sweep claims.toml --shard 0/2", "merge claims.toml",
		"submit claims.toml --shards 2 --dry-run", "policy claims.toml -o claims.parquet", "distribution claims.toml -o ./book/../claims.parquet",
		"sweep claims.toml -o soft.parquet", "sweep claims.toml -o hard.parquet", "sweep soft.toml -o claims.parquet", "sweep rows.toml -o claims.parquet",
		"optimize trace.toml -o best.csv", "policy tables.toml -o best.csv", "sweep label.toml -o label.csv", "sweep plain.toml -o study.csv",
		"sweep folder.toml -o book/new.parquet", "sweep folder.toml -o alias/new.csv", "sweep folder.toml -o book/new.parquet --shard 0/2",
		"sweep links.toml -o far.parquet", "sweep held.toml --shard 0/2",
		"report claims.parquet -o claims.parquet", "report claims.parquet -o page.html", "report best.trace.csv -o best.trace.csv.meta.json",
	} {
		for _, force := range []string{"", " --force"} {
			got := transcript(t.Context(), command+force)
			if _, message, _ := strings.Cut(got, "! finetti: "); !strings.Contains(message, "which this run reads") || !strings.Contains(message, "exit 2") || strings.Contains(message, "--force") {
				t.Error(got)
			}
			if snapshot() != before {
				t.Fatalf("%s changed the files", command+force)
			}
		}
	}
	expect(t, "sweep claims.toml -o beside.parquet")
}

func TestAReplacedReportKeepsItsPermissions(t *testing.T) {
	scratch(t)
	expect(t, "sweep small.toml")
	expect(t, "report small.parquet")
	if err := os.Chmod("small.html", 0o600); err != nil {
		t.Fatal(err)
	}
	expect(t, "report small.parquet")
	if info, err := os.Stat("small.html"); err != nil || info.Mode() != 0o600 {
		t.Errorf("got %v, %v", info.Mode(), err)
	}
}
