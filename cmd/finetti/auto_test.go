package main

import (
	"regexp"
	"strings"
	"testing"
)

func TestAutoInShardsAndAsAFileOfScenarios(t *testing.T) {
	scratch(t)
	const study = " motor.toml --set sweep.premium=[72.5e6,73e6] --set sweep.surplus=[5e6,6e6] "
	for _, command := range []string{"sweep", "optimize"} {
		whole, parts := command+".csv", command+"-parts.csv"
		log := transcript(t.Context(), command+study+"-o "+whole,
			command+study+"--shard 0/2 -o "+parts, command+study+"--shard 1/2 -o "+parts, "merge"+study+"-o "+parts)
		if strings.Count(log, "exit 0") != 4 || read(t, whole) != read(t, parts) {
			t.Error(log)
		}
	}
	// The column unit holds the steps that were reached, and stands for "auto".
	write(t, "again.toml", `scenarios = "sweep.csv"`)
	if log := transcript(t.Context(), "sweep again.toml -o again.csv"); strings.Contains(log, "warning") || read(t, "again.csv") != read(t, "sweep.csv") {
		t.Error(log, read(t, "again.csv"))
	}
}

// A study without unit = "auto" may have given these names to a measure or a column of its own.
func TestTheNamesThatAutoAddsStayFreeWithoutIt(t *testing.T) {
	scratch(t)
	write(t, "configs/book.csv", "surplus,tolerance\n4,low\n")
	log := transcript(t.Context(), "sweep configs/single.toml --set output.measures=[ruin_prob,dividends_mean] --set scenarios=book.csv --set measure.tolerance.discount=0.9 --set measure.relative_error.discount=0.8 -o own.csv", "report own.csv")
	if strings.Count(log, "exit 0") != 2 || !strings.Contains(read(t, "own.csv"), "relative_error,tolerance,status") || !regexp.MustCompile(`0\.\d{7}`).MatchString(log) {
		t.Error(log)
	}
}
