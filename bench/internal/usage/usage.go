//go:build unix

// Package usage reads what a process used.
package usage

import (
	"os"
	"runtime"
	"syscall"
)

// PeakBytes returns the most memory that a finished process held.
func PeakBytes(state *os.ProcessState) float64 {
	peak := float64(state.SysUsage().(*syscall.Rusage).Maxrss)
	if runtime.GOOS == "darwin" {
		return peak
	}
	return 1024 * peak
}
