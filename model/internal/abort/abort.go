// Package abort ends a computation from any depth of an engine's recursions, for example when a table runs out of
// memory or the run is cancelled. It raises a panic, which each exported method of an engine recovers with
// [Catch] and returns as its error.
package abort

import (
	"cmp"
	"context"
	"fmt"

	"github.com/dustin/go-humanize"

	"github.com/finetti/finetti/internal/base/failure"
)

type aborted struct{ error }

// With ends the computation, so that the nearest [Catch] returns err.
func With(err error) { panic(aborted{err}) }

// Withf is like [With], but formats the error as [fmt.Errorf] does.
func Withf(format string, args ...any) { With(fmt.Errorf(format, args...)) }

// IfDone aborts if the run has been cancelled.
func IfDone(ctx context.Context) {
	if err := ctx.Err(); err != nil {
		With(err)
	}
}

// defaultMemory is the number of bytes that an engine may use if its caller sets no limit.
const defaultMemory = 4e9

// Over returns an error if a computation needs more bytes than limit. The error suggests the remedy. A limit of 0
// stands for the default.
func Over(bytes, limit float64, remedy string) error {
	limit = cmp.Or(limit, defaultMemory)
	if bytes > limit {
		return failure.Memory("needs %s of memory or more, and has %s; use more memory, %s",
			humanize.SIWithDigits(bytes, 1, "B"), humanize.SIWithDigits(limit, 1, "B"), remedy)
	}
	return nil
}

// IfOver aborts with the error of [Over], if there is one.
func IfOver(bytes, limit float64, remedy string) {
	if err := Over(bytes, limit, remedy); err != nil {
		With(err)
	}
}

// Catch runs f and returns the error with which it aborted, if it did.
func Catch(f func()) (err error) {
	defer func() {
		switch cause := recover().(type) {
		case nil:
		case aborted:
			err = cause.error
		default:
			panic(cause)
		}
	}()
	f()
	return nil
}

// Bisect solves a batch of n items together, by calling solve(0, n). One item can make a whole batch abort, for
// example by needing too much memory. So a batch that aborts is split in halves, and each half is solved in the same
// way. Bisect calls fail for each item that aborts even alone.
func Bisect(n int, solve func(from, to int), fail func(item int, err error)) {
	var try func(from, to int)
	try = func(from, to int) {
		switch err := Catch(func() { solve(from, to) }); {
		case err == nil:
		case to-from == 1:
			fail(from, err)
		default:
			middle := (from + to) / 2
			try(from, middle)
			try(middle, to)
		}
	}
	if n > 0 {
		try(0, n)
	}
}
