package model

import "github.com/finetti/finetti/internal/base/failure"

// Why a valid scenario can fail. Test a [Result]'s Err for them with [errors.Is].
var (
	// ErrMemory means that the scenario needs more memory than its engine may use.
	ErrMemory = failure.ErrMemory
	// ErrNoConvergence means that a value could not be brought within its stated accuracy.
	ErrNoConvergence = failure.ErrNoConvergence
)

// KeyError is a fault in one key of a scenario or study. An error that reports
// several wraps one for each, and [errors.As] finds the first.
type KeyError interface {
	error
	// FaultyKey returns the key's dotted path, such as "claim_size.shape".
	FaultyKey() string
}
