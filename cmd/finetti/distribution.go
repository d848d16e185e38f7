package main

import (
	"context"
	"slices"

	"github.com/spf13/cobra"

	"github.com/finetti/finetti/cmd/finetti/internal/tabulate"
	"github.com/finetti/finetti/internal/pipeline/study"
	"github.com/finetti/finetti/sinks"
	"github.com/finetti/finetti/sweep"
)

func distributionCommand() *cobra.Command {
	var f flags
	command := &cobra.Command{
		Use:   "distribution STUDY",
		Short: "Tabulate the distribution of ruin, or of the surplus",
		Long: `Write, for each scenario, the joint distribution of any of ruin_time, surplus_before,
deficit and phase, or that of the surplus at a time, as a long table. A portfolio has
drop_deficit and contracts. The study's [distribution] table says which.
The default output is NAME.distribution.parquet.`,
		Example: `  finetti distribution study.toml
  finetti distribution study.toml --of ruin_time,deficit -o joint.parquet
  finetti distribution study.toml --of surplus --until 20 -o -`,
		RunE: f.runs(loadDistribution),
	}
	f.attachAll(command)
	f.shorthand(command, "of", "distribution.of=[%s]", "tabulate these `VARIABLES`: some of ruin_time, surplus_before, deficit and phase, or surplus")
	f.shorthand(command, "until", "distribution.until=%s", "end the table at this `TIME` (default: the horizon)")
	return command
}

func loadDistribution(path string, set []string) (*work, error) {
	s, err := study.Load(path, study.Distribution, set)
	if err != nil {
		return nil, exitError{exitUsage, err}
	}
	info, schema := s.Info(), s.Schema()
	var own []string
	for _, c := range s.DistributionColumns() {
		own = append(own, c.Name)
	}
	values := slices.Index(own, "probability")
	return &work{
		Info: info, study: s, schemas: []sinks.Schema{schema}, noun: "scenarios", total: float64(info.Scenarios),
		shown: newTable(schema, slices.Concat(info.Varied, own[:values]), own[values:], shortSweep), print: printIfShort,
		compute: func(ctx context.Context, tables []sinks.Sink, options sweep.Options) (sweep.Summary, error) {
			return tabulate.Run(ctx, s, tables[0], options)
		},
	}, nil
}
