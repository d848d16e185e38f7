// Package abort ends a computation from any depth of an engine's recursions,
// where a table can run out of room or the run be cancelled. Each exported
// method of an engine catches that as its error.
package abort

import (
	"cmp"
	"context"
	"fmt"

	"github.com/dustin/go-humanize"

	"github.com/finetti/finetti/internal/base/failure"
)

type aborted struct{ error }

// With aborts with an error.
func With(err error) { panic(aborted{err}) }

// Withf aborts with a message.
func Withf(format string, args ...any) { With(fmt.Errorf(format, args...)) }

// IfDone aborts if the run has been cancelled.
func IfDone(ctx context.Context) {
	if err := ctx.Err(); err != nil {
		With(err)
	}
}

// defaultMemory is the limit of an engine that is given none.
const defaultMemory = 4e9

// Over returns an error that suggests a remedy, if so many bytes are more than limit.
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
