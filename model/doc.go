// Package model describes an insurer with a dividend rule, the measures that
// can be asked of it, and the engines that compute them.
//
// A [Scenario] is one fully stated model. Fill in its fields, or set them by
// the keys of a study file with [Scenario.Set].
package model
