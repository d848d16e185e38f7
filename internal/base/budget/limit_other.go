//go:build !linux

package budget

import "math"

// underUlimit returns no limit, as other systems do not enforce these limits.
func underUlimit() float64 { return math.Inf(1) }
