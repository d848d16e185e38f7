package discrete

import "reflect"

// Plain returns an engine without the fast paths.
func Plain() *Engine { return &Engine{pass: pass{plain: true}} }

// Multipoled reports whether the engine has ever used the multipole method.
func (e *Engine) Multipoled() bool { return e.pass.rooms != nil }

// Transformed reports whether the engine has ever made a Fourier transform.
func (e *Engine) Transformed() bool {
	return len(e.pass.transforms.hands) > 0 && !reflect.ValueOf(e.pass.transforms.hands[0]).IsZero()
}
