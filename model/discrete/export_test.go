package discrete

import (
	"reflect"
	"slices"
)

// Plain returns an engine without the fast paths.
func Plain() *Engine { return &Engine{pass: pass{plain: true}} }

// Multipoled reports whether the engine has ever used the multipole method.
func (e *Engine) Multipoled() bool { return e.pass.rooms != nil }

// Transformed reports whether the engine has ever made a Fourier transform.
func (e *Engine) Transformed() bool {
	return len(e.pass.transforms.hands) > 0 && !reflect.ValueOf(e.pass.transforms.hands[0]).IsZero()
}

// Fused reports whether the last pass compiled a band.
func (e *Engine) Fused() bool {
	return slices.ContainsFunc(slices.Concat(e.pass.pieces...), func(pc piece) bool { return pc.ready })
}

// Recurred reports whether the last pass used a claim's recurrence.
func (e *Engine) Recurred() bool { return e.pass.recurs(e.pass.arrivals.kinds[0].size) }
