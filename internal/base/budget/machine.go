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

// assumed is the bytes of memory that a system is taken to have if it does not report its memory.
const assumed = 4e9

// Memory returns the bytes that were available at the first call. That is the system's available memory, or any
// lower limit from the job's control group, Slurm allocation or ulimit.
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

// allocatedCPUs returns the CPUs that Slurm gave the job, or +Inf outside Slurm. Slurm need not confine a job to
// its allocation, so the allocation is read from the environment.
func allocatedCPUs(variable func(string) string) float64 {
	return min(number(variable("SLURM_CPUS_PER_TASK")), number(variable("SLURM_CPUS_ON_NODE")))
}

// allocated returns the bytes of memory that Slurm gave the job, or +Inf outside Slurm.
func allocated(variable func(string) string) float64 {
	return (1 << 20) * min(number(variable("SLURM_MEM_PER_NODE")), number(variable("SLURM_MEM_PER_CPU"))*allocatedCPUs(variable))
}

// CPUs returns the number of CPUs that the job may use.
func CPUs() int { return int(max(1, min(float64(runtime.GOMAXPROCS(0)), allocatedCPUs(os.Getenv)))) }

// pipeline is the memory that a run takes besides its engines.
const pipeline = 150e6

// Workers returns how many workers to run when each needs bytesEach of memory. That is the number requested, or
// one worker for each CPU if requested is 0, but never more workers than fit in the memory.
func Workers(requested int, bytesEach float64) int { return WorkersIn(Memory(), requested, bytesEach) }

// WorkersIn is [Workers] for the given bytes of memory.
func WorkersIn(memory float64, requested int, bytesEach float64) int {
	if requested <= 0 {
		requested = CPUs()
	}
	if bytesEach > 0 {
		requested = int(min(float64(requested), max(memory-pipeline, 0)/bytesEach))
	}
	return max(requested, 1)
}
