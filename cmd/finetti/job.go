package main

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"github.com/dustin/go-humanize"
	"github.com/dustin/go-humanize/english"
	"github.com/spf13/cobra"

	"github.com/finetti/finetti/internal/machine"
	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/sinks"
	"github.com/finetti/finetti/sweep"
)

const standardOutput = "-"

// job is one run of a study: its files, and what it tells the user.
type job struct {
	*flags
	stdout, stderr io.Writer
	output         string
	files          []*file
}

// file is a sink that counts its rows.
type file struct {
	sinks.Sink
	path string
	rows int64
}

func (f *file) Write(row []any) error {
	f.rows++
	return f.Sink.Write(row)
}

func newJob(command *cobra.Command, f *flags, output string, warnings []string) *job {
	j := &job{flags: f, stdout: command.OutOrStdout(), stderr: command.ErrOrStderr(), output: output}
	j.warn(warnings)
	return j
}

func (j *job) warn(warnings []string) {
	for _, warning := range warnings {
		say(j.stderr, "warning: ", warning)
	}
}

// open starts a file, which shows before any computing whether it can be written.
func (j *job) open(path string, schema sinks.Schema) (sink sinks.Sink, err error) {
	if path == standardOutput {
		sink, err = sinks.NewCSV(j.stdout, schema)
	} else {
		sink, err = sinks.Create(path, schema, sinks.Options{Force: j.force})
	}
	switch {
	case errors.Is(err, sinks.ErrExists):
		return nil, exitError{exitUsage, fmt.Errorf("%w and command; name another file with -o, or replace it with --force", err)}
	case errors.Is(err, sinks.ErrFormat):
		return nil, exitError{exitUsage, fmt.Errorf("the output %w", err)}
	case err != nil:
		return nil, exitError{exitFailed, err}
	}
	j.files = append(j.files, &file{Sink: sink, path: path})
	return j.files[len(j.files)-1], nil
}

func (j *job) discard() {
	for _, f := range j.files {
		f.Discard()
	}
}

// commit finishes the files, unless the run ended in an error.
func (j *job) commit(runErr error) error {
	if runErr != nil {
		if j.output == standardOutput {
			_ = j.files[0].Commit() // end on a whole row; the run's error is the one to report
		}
		return exitError{exitFailed, runErr}
	}
	var errs []error
	for _, f := range j.files {
		errs = append(errs, f.Commit())
	}
	if err := errors.Join(errs...); err != nil {
		return exitError{exitFailed, err}
	}
	return nil
}

// conclude says what was written, and returns the exit status that it calls for.
func (j *job) conclude(s sweep.Summary) error {
	j.warn(s.Warnings)
	for _, f := range j.files {
		if f.path != standardOutput {
			say(j.stderr, "", fmt.Sprintf("wrote %s to %s", count(f.rows, "row"), f.path))
		}
	}
	switch bad, infeasible := s.Rows[model.Invalid]+s.Rows[model.Failed], s.Rows[model.Infeasible]; {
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

// describe prints what --dry-run found. Each further line is a name, a tab and text.
func (j *job) describe(info sweep.Info, schema sinks.Schema, further ...string) error {
	w := tabwriter.NewWriter(j.stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintf(w, "scenarios\t%s\n", humanize.Comma(info.Scenarios))
	for _, line := range further {
		fmt.Fprintln(w, line)
	}
	workers := machine.Workers(j.workers, info.Memory)
	fmt.Fprintf(w, "memory\tabout %s for each of %s\n", humanize.SIWithDigits(info.Memory, 1, "B"), count(int64(workers), "worker"))
	for _, f := range j.files {
		fmt.Fprintf(w, "output\t%s\n", printable(f.path))
	}
	label := "columns"
	for _, c := range schema.Columns {
		fmt.Fprintf(w, "%s\t%s\t%s\n", label, c.Name, c.Type)
		label = ""
	}
	return w.Flush()
}

func count(n int64, noun string) string {
	return humanize.Comma(n) + " " + english.PluralWord(int(min(n, 2)), noun, "")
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
