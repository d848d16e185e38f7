// Package budget says how many of this computer's cores and how much of its memory a run may use.
package budget

import (
	"math"
	"os"
	"runtime"
	"strconv"
	"sync"

	"github.com/KimMachineGun/automemlimit/memlimit"
	"github.com/shirou/gopsutil/v4/mem"
)

// assumed is the memory of a system that does not say.
const assumed = 4e9

// Memory returns the bytes that were available at the first call: the system's,
// or the limit of the job's control group, Slurm allocation or ulimit if that is lower.
var Memory = sync.OnceValue(func() float64 {
	available := assumed
	if system, err := mem.VirtualMemory(); err == nil {
		available = float64(system.Available)
	}
	if limit, err := memlimit.FromCgroup(); err == nil && limit > 0 {
		available = min(available, float64(limit))
	}
	return min(available, allocated(os.Getenv), underUlimit())
})

// number reads a variable that holds a number above 0, or else returns +Inf.
func number(text string) float64 {
	if x, err := strconv.ParseFloat(text, 64); err == nil && x > 0 {
		return x
	}
	return math.Inf(1)
}

// Slurm need not confine a job to what it was given, so its variables count too.
func allocatedCPUs(variable func(string) string) float64 {
	return min(number(variable("SLURM_CPUS_PER_TASK")), number(variable("SLURM_CPUS_ON_NODE")))
}

func allocated(variable func(string) string) float64 {
	return (1 << 20) * min(number(variable("SLURM_MEM_PER_NODE")), number(variable("SLURM_MEM_PER_CPU"))*allocatedCPUs(variable))
}

// CPUs returns the number that the job was given.
func CPUs() int { return int(max(1, min(float64(runtime.GOMAXPROCS(0)), allocatedCPUs(os.Getenv)))) }

// pipeline is the memory that a run takes besides its engines.
const pipeline = 150e6

// Workers returns how many workers to run when each needs so many bytes: the
// number requested, or one for each CPU if that is 0, and no more than fit.
func Workers(requested int, bytesEach float64) int { return WorkersIn(Memory(), requested, bytesEach) }

// WorkersIn is [Workers] for so many bytes.
func WorkersIn(memory float64, requested int, bytesEach float64) int {
	if requested <= 0 {
		requested = CPUs()
	}
	if bytesEach > 0 {
		requested = int(min(float64(requested), max(memory-pipeline, 0)/bytesEach))
	}
	return max(requested, 1)
}
