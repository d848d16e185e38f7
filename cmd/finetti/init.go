package main

import (
	"bytes"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/finetti/finetti/configs"
	"github.com/finetti/finetti/internal/base/input"
)

// builtIn returns the content of one of configs.Files.
func builtIn(file string) []byte {
	content, _ := configs.Files.ReadFile(file) // the name comes from the listing of the files
	return content
}

func exampleNames() []string {
	names, _ := fs.Glob(configs.Files, "*.toml") // the pattern is valid
	for i := range names {
		names[i] = strings.TrimSuffix(names[i], ".toml")
	}
	return names
}

func initCommand() *cobra.Command {
	var force bool
	command := &cobra.Command{
		Use:   "init [EXAMPLE]",
		Short: "List the example studies, or write one",
		Long:  `List the commented examples, or write one and its data into the working folder.`,
		Example: `  finetti init
  finetti init tradeoff`,
		Args:      cobra.MaximumNArgs(1),
		ValidArgs: exampleNames(),
		RunE: func(command *cobra.Command, args []string) error {
			if len(args) == 1 {
				return writeExample(command, strings.TrimSuffix(strings.ToLower(args[0]), ".toml"), force)
			}
			w := tabwriter.NewWriter(command.OutOrStdout(), 0, 0, 2, ' ', 0)
			for _, name := range exampleNames() {
				title, _, _ := bytes.Cut(builtIn(name+".toml"), []byte("\n"))
				fmt.Fprintf(w, "%s\t%s\n", name, bytes.Trim(title, "# \r"))
			}
			fmt.Fprintln(w, "\nWrite one with: finetti init tradeoff")
			return w.Flush()
		},
	}
	command.Flags().BoolVar(&force, "force", false, "replace files that differ from the example's")
	return command
}

func writeExample(command *cobra.Command, name string, force bool) error {
	if !slices.Contains(exampleNames(), name) {
		return exitError{exitUsage, input.Unknown(fmt.Sprintf("example %q", name), name, exampleNames())}
	}
	names, _ := fs.Glob(configs.Files, "*") // the pattern is valid
	study := builtIn(name + ".toml")
	names = slices.DeleteFunc(names, func(file string) bool { return file != name+".toml" && !bytes.Contains(study, []byte(`"`+file+`"`)) })
	for _, file := range names {
		if existing, err := os.ReadFile(file); err == nil && !force && !bytes.Equal(existing, builtIn(file)) {
			return exitError{exitUsage, fmt.Errorf("%s exists and differs from the example; move it, or replace it with --force", file)}
		}
	}
	for _, file := range names {
		if err := save(command.ErrOrStderr(), file, builtIn(file)); err != nil {
			return err
		}
	}
	for line := range strings.Lines(string(study)) {
		if next, ok := strings.CutPrefix(line, "#   finetti "); ok {
			fmt.Fprint(command.OutOrStdout(), "finetti "+next)
		}
	}
	return nil
}
