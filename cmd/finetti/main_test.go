package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/finetti/finetti/internal/base/golden"
)

// scratch moves to a new folder that holds the test studies and configs/, and
// returns the folder it left.
func scratch(t *testing.T) string {
	t.Helper()
	home, err := os.Getwd()
	dir := t.TempDir()
	if err := errors.Join(err, os.CopyFS(dir, os.DirFS("testdata")), os.CopyFS(filepath.Join(dir, "configs"), os.DirFS("../../configs"))); err != nil {
		t.Fatal(err)
	}
	t.Chdir(dir)
	return home
}

var measuredTime = regexp.MustCompile(`[\d.,]+ core-hours \(.* on one core\)`)

// transcript runs commands, and shows what each printed and made.
func transcript(ctx context.Context, commands ...string) string {
	var out strings.Builder
	for _, command := range commands {
		var stdout, stderr strings.Builder
		status := execute(ctx, strings.Fields(command), &stdout, &stderr)
		fmt.Fprintf(&out, "$ finetti %s\n%s", command, measuredTime.ReplaceAllString(stdout.String(), "N core-hours (N on one core)"))
		for line := range strings.Lines(stderr.String()) {
			out.WriteString("! " + line)
		}
		var files []string
		for _, pattern := range []string{"*.parquet", "*.arrow", "*.csv", ".finetti*"} {
			found, _ := filepath.Glob(pattern)
			files = append(files, found...)
		}
		fmt.Fprintf(&out, "exit %d, files %v\n\n", status, files)
	}
	return out.String()
}

func TestCommands(t *testing.T) {
	for name, commands := range map[string][]string{
		"help": {"--help", "sweep --help", "optimize --help", "policy --help", "distribution --help", "verify --help", "submit --help", "status --help", "merge --help", "init --help", "report --help"},
		"sweep": {
			"sweep small.toml --dry-run --workers 3",
			"sweep small.toml -o - --set output.measures=[ruin_prob,dividends_mean]",
			"sweep small.toml",
			"sweep small.toml --set threshold=3 --set h=1 --set claim_size={dist='pareto',shape=1,scale=2,rounding='up'} --set output.measures=deficit_at_ruin -o heavy.arrow",
		},
		"invalid": {"sweep small.toml --set counter=2 --fail-fast", "sweep small.toml --set counter=2 --set threshold=3"},
		"overwrite": {
			"sweep small.toml --set h=1 --set threshold=3", "sweep small.toml --set threshold=3 --set h=1",
			"sweep small.toml", "optimize small.toml", "sweep small.toml --set h=2 --set threshold=3 --force",
		},
		"optimize": {
			"optimize small.toml --dry-run --workers 1",
			"optimize small.toml -o best.csv",
			"optimize small.toml --method nelder-mead --set h=1 --set optimize.max_ruin=0.01",
			"optimize small.toml --set h=1 --set optimize.max_ruin=0.22 --set optimize.maximize=ruin_prob --set output.measures=ruin_prob -o -",
		},
		"policy": {
			"policy small.toml --dry-run", "policy small.toml --keep 0 --dry-run --workers 1",
			"policy small.toml --set sweep.premium=[2,3] --set optimize.max_ruin=[0.05,0.4] --keep 1 -o best.csv",
			"sweep small.toml --set strategy=schedule --set barriers={file='best.tables.csv',scenario=1} --set threshold=0 --set h=1 -o -",
			"sweep small.toml --set strategy=schedule --set barriers={file='best.csv'} --set threshold=0 --set h=1 -o -",
			"policy small.toml --keep 0.5 --set unit=1", "policy small.toml --keep 0 --set horizon=inf",
			"policy small.toml --keep 0 --set optimize.subject_to=dividends_sd<=1",
			"policy small.toml --keep 0 --set h=2 --set optimize.maximize=ruin_prob --set optimize.over.surplus=[1,2] --set optimize.bound=false -o -",
			"policy motor.toml --keep 0", "report motor.policy.parquet", "status motor.toml --set policy.keep=0",
		},
		"distribution": {
			"distribution small.toml --set h=1 --set threshold=3 --of ruin_time,deficit --set distribution.deficit_max=4",
			"distribution small.toml --set threshold=3 --set counter=2 --of surplus --until 1 -o -",
		},
		"auto": {
			"sweep motor.toml --set sweep.surplus=[1e6,6e6] -o motor.csv",
			"optimize motor.toml -o best.parquet", "report best.parquet",
			"optimize motor.toml --set optimize.bound=false --dry-run --workers 1 -o best.arrow",
			"distribution motor.toml --set horizon=2 --of ruin_time",
			"verify motor.toml --set threshold=8e6 --paths 5000",
			"sweep motor.toml --set unit=1e5 --set claim_size.rounding=mean --set tolerance=0.01 -o coarse.csv",
			"sweep motor.toml --set unit=7000", "sweep motor.toml --set unit=atuo --set tolerance=1", "optimize motor.toml --set optimize.bound=no",
			"sweep motor.toml --set strategy=fund --set dividend=1 --set deposit=1 --set invest_above=0",
		},
		"verify":  {"verify small.toml --scenarios 2 --paths 2000 --set measure.deep.deficit_max=0.5"},
		"forever": {"optimize small.toml --set horizon=inf --set strategy=barrier --set h=1 --set optimize.max_ruin=0.5"},
		"init":    {"init", "init claims", "init claims", "init clams", "init single", "sweep single.toml", "report single.parquet", "report single.parquet -o single.toml", "report claims.toml", "__complete init tr"},
		"faults": {
			"sweep faulty.toml", "sweep absent.toml", "sweep", "swep small.toml", "sweep small.toml --workers 0",
			"sweep small.toml --set h", "sweep small.toml --set vat=0.25 --set reserves=3", "sweep small.toml --set treshold=1 --set h=x", "optimize small.toml --method simplex",
			"sweep small.toml -o out.xlsx", "sweep small.toml -o absent/out.parquet",
		},
	} {
		t.Run(name, func(t *testing.T) {
			home := scratch(t)
			golden.Check(t, filepath.Join(home, "testdata", name+".golden"), transcript(t.Context(), commands...))
		})
	}
}

func TestEveryShippedStudyIsSound(t *testing.T) {
	scratch(t)
	studies, _ := filepath.Glob("configs/*.toml")
	if len(studies) == 0 {
		t.Fatal("no studies")
	}
	for _, path := range studies {
		command := "sweep"
		if text, _ := os.ReadFile(path); strings.Contains(string(text), "[optimize") {
			command = "optimize"
		}
		if got := transcript(t.Context(), command+" --dry-run "+path); !strings.Contains(got, "exit 0") || strings.Contains(got, "! ") {
			t.Error(got)
		}
	}
}

func TestASignalLeavesNoFile(t *testing.T) {
	scratch(t)
	ctx, cancel := context.WithCancelCause(t.Context())
	cancel(exitError{143, errors.New("stopped")})
	for _, command := range []string{"sweep small.toml", "optimize small.toml"} {
		if got := transcript(ctx, command); !strings.Contains(got, "! finetti: stopped\nexit 143, files []") {
			t.Error(got)
		}
	}
}

func TestProgressLine(t *testing.T) {
	for _, c := range []struct {
		done  int
		total float64
		want  string
	}{
		{1000, 4000, "1,000 of 4,000 points in 30s, about 1m30s left"},
		{0, 4000, "0 of 4,000 points in 30s"},
		{7, math.Inf(1), "7 points in 30s"},
	} {
		p := &progress{total: c.total, noun: "points"}
		p.add(c.done)
		if got := p.line(30 * time.Second); got != c.want {
			t.Errorf("got %q, want %q", got, c.want)
		}
	}
	p := &progress{total: 3, noun: "points"}
	p.add(3)
	p.enter("bounds", 1)
	if got := p.line(5 * time.Second); got != "3 points done; computing the bound for 1 scenario, at 5s" {
		t.Errorf("got %q", got)
	}
}
