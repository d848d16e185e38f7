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

// Eager returns an engine that leaves the plain pass at sizes which a test can check.
func Eager() *Engine {
	return &Engine{pass: pass{switches: switches{capFrom: 1, inversionFrom: 1, checkedHorizon: 200}}}
}

// Methods lists every method.
var Methods = []string{string(backwardPass), string(forwardPass), string(cappedPass), string(linearSystem), string(inversion)}

// Answered returns how many scenarios a method has answered.
func (e *Engine) Answered(name string) int { return e.used[method(name)] }
