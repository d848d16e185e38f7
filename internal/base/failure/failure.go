// Package failure has the kinds of error that a caller of the library can test for.
// The package model gives them their public names.
package failure

import (
	"errors"
	"fmt"
)

// The kinds.
var (
	ErrMemory        = errors.New("not enough memory")
	ErrNoConvergence = errors.New("the stated accuracy was not reached")
)

// ofKind is an error that also matches a kind, without naming it in its message.
type ofKind struct {
	error
	kind error
}

func (e ofKind) Unwrap() []error { return []error{e.error, e.kind} }

// Memory formats an error that matches [ErrMemory].
func Memory(format string, args ...any) error {
	return ofKind{fmt.Errorf(format, args...), ErrMemory}
}

// NoConvergence formats an error that matches [ErrNoConvergence].
func NoConvergence(format string, args ...any) error {
	return ofKind{fmt.Errorf(format, args...), ErrNoConvergence}
}
