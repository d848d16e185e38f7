package budget

import (
	"fmt"
	"math"
	"os"

	"golang.org/x/sys/unix"
)

// underUlimit returns the memory that ulimit -v and ulimit -d leave. These limits count address space. Go reserves
// much address space when it starts and never gives any back, so only a share of the free space can be counted on.
func underUlimit() float64 {
	const usableShare = 0.4
	var all, data, other float64 // in pages
	text, _ := os.ReadFile("/proc/self/statm")
	_, _ = fmt.Sscan(string(text), &all, &other, &other, &other, &other, &data) // if the file cannot be read, the sizes stay 0
	least := math.Inf(1)
	for resource, pages := range map[int]float64{unix.RLIMIT_AS: all, unix.RLIMIT_DATA: data} {
		var limit unix.Rlimit
		if unix.Getrlimit(resource, &limit) == nil && limit.Cur != unix.RLIM_INFINITY {
			least = min(least, usableShare*(float64(limit.Cur)-pages*float64(os.Getpagesize())))
		}
	}
	return max(least, 1)
}
