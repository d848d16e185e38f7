// Package machine says how much of this computer a run may use.
package machine

import (
	"runtime"
	"sync"

	"github.com/KimMachineGun/automemlimit/memlimit"
	"github.com/shirou/gopsutil/v4/mem"
)

// assumed is the memory of a system that does not say.
const assumed = 4e9

// Memory returns the bytes that were available at the first call: the system's,
// or the limit of the job's control group if that is lower.
var Memory = sync.OnceValue(func() float64 {
	available := assumed
	if system, err := mem.VirtualMemory(); err == nil {
		available = float64(system.Available)
	}
	if limit, err := memlimit.FromCgroup(); err == nil && limit > 0 {
		available = min(available, float64(limit))
	}
	return available
})

// Workers returns how many workers to run when each needs so many bytes: the
// number requested, or one for each CPU if that is 0, and no more than fit.
func Workers(requested int, bytesEach float64) int {
	if requested <= 0 {
		requested = runtime.GOMAXPROCS(0)
	}
	if bytesEach > 0 {
		requested = int(min(float64(requested), Memory()/bytesEach))
	}
	return max(requested, 1)
}
