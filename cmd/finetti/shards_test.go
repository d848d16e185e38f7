package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/finetti/finetti/internal/base/golden"
	"github.com/finetti/finetti/internal/pipeline/cluster/checkpoint"
)

func read(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func write(t *testing.T, path, text string) {
	t.Helper()
	if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
		t.Fatal(err)
	}
}

func TestMergedShardsAreTheWholeRun(t *testing.T) {
	for _, c := range []struct {
		command string
		shards  int
	}{{"sweep", 1}, {"sweep", 3}, {"sweep", 70}, {"optimize", 3}, {"optimize", 40}, {"policy", 3}} {
		t.Run(fmt.Sprint(c), func(t *testing.T) {
			scratch(t)
			const study = " small.toml --set sweep.surplus={from=4,to=20} --set sweep.premium=[2,3,4] --set optimize.max_ruin=0.5 "
			commands := []string{c.command + study + "-o whole.csv"}
			for i := range c.shards {
				commands = append(commands, fmt.Sprintf("%s%s-o parts.csv --shard %d/%d", c.command, study, i, c.shards))
			}
			log := transcript(t.Context(), append(commands, "merge"+study+"-o parts.csv")...)
			wholes, _ := filepath.Glob("whole*.csv")
			for _, path := range wholes {
				if strings.Count(log, "exit 0") != c.shards+2 || read(t, path) != read(t, strings.Replace(path, "whole", "parts", 1)) {
					t.Error(log)
				}
			}
		})
	}
}

func TestStatusAndWhatMergeRefuses(t *testing.T) {
	home := scratch(t)
	t.Setenv("SLURM_ARRAY_TASK_ID", "")
	t.Setenv("JOB_COMPLETION_INDEX", "2")
	const shard = "small.shards/shard-0000%d-of-00004.parquet"
	steps := func(commands ...string) string {
		return transcript(t.Context(), strings.Split(strings.ReplaceAll(strings.Join(commands, ";"), "STUDY", "small.toml --set counter=2"), ";")...)
	}
	log := steps("status STUDY", "merge STUDY", "sweep STUDY --shard 4/4", "sweep STUDY --shard 0/4", "sweep STUDY --shard auto/4", "status STUDY", "merge STUDY",
		"sweep STUDY --shard 1/5", "sweep STUDY --shard 1/4 --set surplus=5", "sweep STUDY --shard 1/4", "sweep STUDY --shard 3/4", "merge STUDY --set discount=0.6")
	last := read(t, fmt.Sprintf(shard, 3))
	write(t, fmt.Sprintf(shard, 3), read(t, fmt.Sprintf(shard, 0)))
	write(t, "small.shards/torn.parquet", last[:100])
	log += steps("merge STUDY")
	write(t, fmt.Sprintf(shard, 3), last)
	if err := os.Remove("small.shards/torn.parquet"); err != nil {
		t.Fatal(err)
	}
	log += steps("merge STUDY -o -", "merge STUDY", "status STUDY", "sweep STUDY")
	lines := strings.SplitAfter(log, "\n")
	for i, line := range lines {
		if strings.HasPrefix(line, "! warning: small.toml") {
			lines[i] = ""
		} else if before, _, found := strings.Cut(line, "cannot be read ("); found {
			lines[i] = before + "cannot be read\n" // in the library's words
		}
	}
	golden.Check(t, filepath.Join(home, "testdata", "shards.golden"), strings.Join(lines, ""))
}

func TestAChangedStudyIsRefusedWithWhatChanged(t *testing.T) {
	scratch(t)
	const command = "sweep configs/claims.toml"
	w, err := loadSweep("configs/claims.toml", nil)
	if err != nil {
		t.Fatal(err)
	}
	journal, err := checkpoint.Open("claims.parquet", w.schemas[0].Metadata, false, nil)
	if err != nil || journal.Keep(0, "", []float64{0.125, 2, 3, 1, 1e-8}, "") != nil || !journal.Close() {
		t.Fatal(err)
	}
	study, claims := read(t, "configs/claims.toml"), read(t, "configs/synthetic_claims.csv")
	for _, c := range [][3]string{
		{strings.Replace(study, "surplus = 250", "surplus = 251", 1), claims, "(surplus was 250000 and is now 251000)"},
		{study, claims + "2024-12-31,5\n", "claim_size was {"},
		{"# a remark\n" + strings.Replace(study, "surplus = 250_000", "Surplus=2.5e5", 1), strings.ReplaceAll(claims, "\n", "\r\n"), "0.1250000"},
	} {
		write(t, "configs/claims.toml", c[0])
		write(t, "configs/synthetic_claims.csv", c[1])
		if got := transcript(t.Context(), command); !strings.Contains(got, c[2]) {
			t.Errorf("want %s in\n%s", c[2], got)
		}
	}
}

func TestAFileOfScenarios(t *testing.T) {
	home := scratch(t)
	write(t, "book.toml", `scenarios = "book.txt"
[model]
premium = 2
horizon = 3
claim_size = { dist = "geometric", p = 0.3 }
claim_wait = 1
[sweep]
discount = [1, 0.5]
[optimize.over]
threshold = [2, 3]`)
	var log string
	for _, book := range []string{
		"case_name,surplus,claim_size_p,strategy,threshold\nA,4,0.25,barrier,3\n=B,5,,none,",
		"The book of 2024\r\n\r\n Case_Name ; SURPLUS;claim_size.p;strategy;threshold\r\nA;4;0,25;Barrier;3\r\n;;;;\r\n'=B;5,0;;none;\r\n",
		"surplus,strategy,threshold,claim_size\n4,barrier,,\n-1,none,,\n,none,,\n4,barier,1,\n4,none,,\"{ dist = 'poisson' }\"",
		"surplus,treshold\n4,1", "remarks\n1", "surplus,discount\n4,1", "surplus\n", "surplus,unit\n4,1\n4.5,1",
	} {
		write(t, "book.txt", book)
		log += book + "\n" + transcript(t.Context(), "sweep book.toml --set optimize.over={premium=[2]}")
	}
	log += transcript(t.Context(), "sweep book.toml --set optimize.over={premium=[2]} --set scenarios=book.parquet --set discount=1 -o again.csv")
	write(t, "book.txt", "surplus,strategy\n4,barrier\n6,barrier\n8,barrier")
	log += transcript(t.Context(), "optimize book.toml -o best.csv --set discount=1")
	golden.Check(t, filepath.Join(home, "testdata", "scenarios.golden"), strings.ReplaceAll(log, "\r", ""))
}
