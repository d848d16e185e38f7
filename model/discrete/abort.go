package discrete

import (
	"context"
	"fmt"
)

// A table can run out of room, and a run be cancelled, at any depth of the
// recursions. They abort, and each exported method catches that as its error.

type aborted struct{ error }

func abort(err error) { panic(aborted{err}) }

func abortf(format string, args ...any) { abort(fmt.Errorf(format, args...)) }

// poll aborts if the run has been cancelled.
func poll(ctx context.Context) {
	if err := ctx.Err(); err != nil {
		abort(err)
	}
}

// catch runs f and returns the error with which it aborted, if it did.
func catch(f func()) (err error) {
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
