package discrete

import "reflect"

// Plain returns an engine without the fast paths.
func Plain() *Engine { return &Engine{pass: pass{plain: true}} }

// Transformed reports whether the engine has ever made a Fourier transform.
func (e *Engine) Transformed() bool {
	return len(e.pass.transforms.hands) > 0 && !reflect.ValueOf(e.pass.transforms.hands[0]).IsZero()
}
