package main

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/finetti/finetti/cmd/finetti/internal/report"
	"github.com/finetti/finetti/internal/base/staging"
)

func reportCommand() *cobra.Command {
	var f flags
	var policies string
	command := &cobra.Command{
		Use:   "report RESULTS",
		Short: "Make one page of charts from results",
		Long: `Make one HTML page that works offline: the frontier of ruin and dividends, heat
maps, a slider for q, the rows that failed, and the study. RESULTS is the output
of sweep, optimize, policy or merge; a trace or tables beside it are read too.
NAME.EXT and NAME.policy.EXT are shown together, with the barriers over time.`,
		Example: `  finetti report tradeoff.parquet -o report.html`,
		Args:    cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			return runReport(command, args[0], policies, cmp.Or(f.output, strings.TrimSuffix(args[0], filepath.Ext(args[0]))+".html"), f.force)
		},
		ValidArgsFunction: cobra.FixedCompletions([]string{"parquet", "arrow", "csv"}, cobra.ShellCompDirectiveFilterFileExt),
	}
	command.Flags().StringVarP(&f.output, "output", "o", "", "write to this `FILE` (default: RESULTS with .html); - is standard output")
	command.Flags().StringVar(&policies, "policy", "", "show the best policies in this `FILE` beside the rules (default: NAME.policy.EXT)")
	command.Flags().BoolVar(&f.force, "force", false, "replace a file that is not a report")
	return command
}

// mayHoldReport reports whether a path is free, or holds an earlier report.
func mayHoldReport(path string) bool {
	f, err := os.Open(path)
	if err != nil {
		return errors.Is(err, fs.ErrNotExist)
	}
	defer f.Close()
	head, _ := io.ReadAll(io.LimitReader(f, 500)) // what cannot be read is no report
	return bytes.Contains(head, []byte(report.Mark))
}

func runReport(command *cobra.Command, path, policies, output string, force bool) error {
	if err := staging.SpareInputs([]string{output}, report.Inputs(path, policies)); err != nil && output != standardOutput {
		return exitError{exitUsage, fmt.Errorf("%w; name another file with -o", err)}
	}
	if output != standardOutput && !force && !mayHoldReport(output) {
		return exitError{exitUsage, fmt.Errorf("%s exists and is not a report; name another file with -o, or replace it with --force", output)}
	}
	var page bytes.Buffer
	if err := report.Write(command.Context(), &page, path, policies); err != nil {
		return exitError{exitUsage, err}
	}
	if output == standardOutput {
		_, err := page.WriteTo(command.OutOrStdout())
		return err
	}
	return save(command.ErrOrStderr(), output, page.Bytes())
}

// save writes a file whole or not at all, and says so.
func save(stderr io.Writer, path string, content []byte) error {
	if err := staging.WriteFile(path, "", path, content); err != nil {
		return exitError{exitFailed, fmt.Errorf("cannot write %s: %w", path, errors.Unwrap(err))}
	}
	say(stderr, "", "wrote "+path)
	return nil
}
