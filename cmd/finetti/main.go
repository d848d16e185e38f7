// Finetti finds the dividend rule that pays the most while the probability of
// ruin stays at or below q. Run "finetti help" for its commands.
package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime/debug"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/finetti/finetti/internal/base/budget"
	"github.com/finetti/finetti/internal/pipeline/results"
	"github.com/finetti/finetti/internal/pipeline/study"
)

// Exit statuses, besides 0 and 128 + n after signal n.
const (
	exitFailed     = 1 // a scenario or a write failed
	exitUsage      = 2 // a bad study or command line
	exitInfeasible = 3 // some q has no feasible point
)

// exitError ends a command with a status. Any other error is an error of usage.
type exitError struct {
	status int
	error
}

// grace is how long a signal waits for a step that cannot be cancelled. The
// checkpoint is written several times within it.
const grace = 1200 * time.Millisecond

func main() {
	if os.Getenv("GOMEMLIMIT") == "" {
		go func() { debug.SetMemoryLimit(int64(budget.Memory())) }() // collect garbage before the system runs out of memory
	}
	ctx, cancel := context.WithCancelCause(context.Background())
	signals := make(chan os.Signal, 1)
	for _, s := range []os.Signal{os.Interrupt, syscall.SIGTERM, syscall.SIGHUP} {
		if !signal.Ignored(s) { // nohup, for example, has SIGHUP ignored
			signal.Notify(signals, s)
		}
	}
	go func() {
		s := (<-signals).(syscall.Signal)
		signal.Stop(signals) // a second signal ends the process at once
		stopped := exitError{128 + int(s), fmt.Errorf("stopped by a signal (%v)", s)}
		cancel(stopped)
		time.Sleep(grace)
		say(os.Stderr, "finetti: ", stopped.Error())
		os.Exit(stopped.status)
	}()
	go showReading(os.Stderr, time.Tick(time.Second), study.Progress)
	os.Exit(execute(ctx, os.Args[1:], os.Stdout, os.Stderr))
}

// execute carries out a command line and returns its exit status.
func execute(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	root := &cobra.Command{
		Use:   "finetti",
		Short: "Exact ruin probabilities and dividends, and the best dividend rule",
		Long: `finetti finds the dividend rule that pays the most while the probability of
ruin stays at or below q. A TOML study describes the insurer and what to vary.

Exit status: 0 done; 1 a scenario or a write failed; 2 bad study or usage;
3 some q has no feasible point; 128 + n after signal n.`,
		Example: `  finetti init tradeoff
  finetti optimize tradeoff.toml
  finetti report tradeoff.parquet`,
		Version:       results.Version(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.AddCommand(initCommand(), sweepCommand(), optimizeCommand(), policyCommand(), distributionCommand(), verifyCommand(), submitCommand(), statusCommand(), mergeCommand(), reportCommand())
	root.SetArgs(append([]string{}, args...))
	answer := &checkedWriter{to: stdout}
	root.SetOut(answer)
	root.SetErr(stderr)
	command, err := root.ExecuteContextC(ctx)
	if exit, isExit := errors.AsType[exitError](err); answer.err != nil && (!isExit || exit.status != exitFailed) {
		err = exitError{exitFailed, fmt.Errorf("cannot write to standard output: %w", answer.err)}
	}
	if err == nil {
		return 0
	}
	if ctx.Err() != nil {
		err = context.Cause(ctx)
	}
	exit, ok := errors.AsType[exitError](err)
	if !ok {
		fmt.Fprintf(stderr, "finetti: %v\nRun '%s --help' for usage.\n", err, command.CommandPath())
		return exitUsage
	}
	say(stderr, "finetti: ", exit.Error())
	return exit.status
}

// checkedWriter remembers the first write that failed, so that no command need check each of its own writes.
type checkedWriter struct {
	to  io.Writer
	err error
}

func (w *checkedWriter) Write(p []byte) (int, error) {
	n, err := w.to.Write(p)
	w.err = cmp.Or(w.err, err)
	return n, err
}
