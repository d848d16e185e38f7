package model

import "github.com/finetti/finetti/internal/base/failure"

// These errors say why a valid scenario failed. Use [errors.Is] to find them in a [Result]'s Err.
var (
	// ErrMemory means that the scenario needs more memory than its engine may use.
	ErrMemory = failure.ErrMemory
	// ErrNoConvergence means that a value could not be brought within its stated accuracy.
	ErrNoConvergence = failure.ErrNoConvergence
)

// KeyError is a fault in one key of a scenario or study. An error that reports several faults wraps a KeyError for
// each fault, and [errors.As] finds the first.
type KeyError interface {
	error
	// FaultyKey returns the key's dotted path, such as "claim_size.shape".
	FaultyKey() string
}
