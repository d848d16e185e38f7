package main

import (
	"context"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"github.com/dustin/go-humanize"
	"github.com/dustin/go-humanize/english"

	"github.com/finetti/finetti/cmd/finetti/internal/forecast"
	"github.com/finetti/finetti/internal/base/budget"
	"github.com/finetti/finetti/internal/pipeline/study"
	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/sinks"
	"github.com/finetti/finetti/sweep"
)

// conclude prints a run's warnings, and returns the exit status that the run calls for.
func conclude(stderr io.Writer, s sweep.Summary) error {
	warn(stderr, s.Warnings...)
	bad := s.Rows[model.Invalid] + s.Rows[model.Failed]
	infeasible := s.Rows[model.Infeasible]
	switch {
	case bad > 0:
		return exitError{exitFailed, fmt.Errorf("%s without values (%d invalid, %d failed); the first is %s",
			count(bad, "row"), s.Rows[model.Invalid], s.Rows[model.Failed], s.FirstFault)}
	case s.FirstFault != "":
		return exitError{exitFailed, fmt.Errorf("some points failed, and the best may be among them; the first is in %s", s.FirstFault)}
	case infeasible > 0:
		return exitError{exitInfeasible, fmt.Errorf("%s without a feasible point", count(infeasible, "row"))}
	}
	return nil
}

// describe carries out --dry-run. If the command computes, it says how and in what time.
func (j *job) describe(ctx context.Context, computes bool) error {
	if err := j.files.Check(); err != nil {
		return exitFor(err)
	}
	w := tabwriter.NewWriter(j.stdout, 0, 0, 2, ' ', 0)
	list := func(label string, lines []string) {
		for _, line := range lines {
			fmt.Fprintf(w, "%s\t%s\n", label, printable(line))
			label = ""
		}
	}
	fmt.Fprintf(w, "scenarios\t%s\n", humanize.Comma(j.Scenarios))
	if summary := j.schemas[0].Metadata[study.DataKey]; summary != "" {
		list("data", strings.Split(summary, "\n"))
	}
	for _, line := range j.further {
		fmt.Fprintln(w, line)
	}
	if computes {
		starting := forecast.Used()
		if j.study.Command == study.Sweep || j.study.Command == study.Optimize {
			list("solved by", j.study.Methods())
		}
		list("time", describeTime(ctx, j.study, j.isBudget, starting))
	}
	workers := budget.WorkersIn(budget.Memory()-j.searchMemory, j.workers, j.Memory)
	memory := fmt.Sprintf("about %s for each of %s", humanize.SIWithDigits(j.Memory, 1, "B"), count(int64(workers), "worker"))
	if j.searchMemory > 0 {
		memory += fmt.Sprintf(", and %s for the search", humanize.SIWithDigits(j.searchMemory, 1, "B"))
	}
	fmt.Fprintf(w, "memory\t%s\n", memory)
	for _, path := range j.files.Paths() {
		fmt.Fprintf(w, "output\t%s\n", printable(path))
	}
	label := "columns"
	for _, c := range j.schemas[0].Columns {
		fmt.Fprintf(w, "%s\t%s\t%s\n", label, c.Name, c.Type)
		label = ""
	}
	return w.Flush()
}

// sayRead says what was read from a study's files.
func sayRead(stderr io.Writer, schema sinks.Schema) {
	if summary := schema.Metadata[study.DataKey]; summary != "" {
		say(stderr, "data: ", summary)
	}
}

func count(n int64, noun string) string {
	return humanize.Comma(n) + " " + english.PluralWord(int(min(n, 2)), noun, "")
}

func warn(stderr io.Writer, warnings ...string) {
	for _, warning := range warnings {
		say(stderr, "warning: ", warning)
	}
}

// say writes a message, with the prefix on each line that is not indented.
func say(w io.Writer, prefix, message string) {
	for line := range strings.SplitSeq(message, "\n") {
		if line != "" && line[0] != ' ' {
			line = prefix + line
		}
		fmt.Fprintln(w, printable(line))
	}
}
