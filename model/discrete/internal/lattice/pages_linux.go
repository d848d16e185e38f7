package lattice

import (
	"os"
	"unsafe"

	"golang.org/x/sys/unix"
)

// askForHugePages advises the system on some memory that is yet to be touched. A fault on each small page
// takes as long as several sweeps through it, and the cores take turns at it.
func askForHugePages(bytes []byte) {
	toPage := -uintptr(unsafe.Pointer(&bytes[0])) % uintptr(os.Getpagesize())
	_ = unix.Madvise(bytes[toPage:], unix.MADV_HUGEPAGE) // a system without them refuses, which does no harm
}
