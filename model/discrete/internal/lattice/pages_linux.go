package lattice

import (
	"os"
	"unsafe"

	"golang.org/x/sys/unix"
)

// askForHugePages asks Linux to back some untouched memory with huge pages. The fault on first touching a small
// page takes as long as several sweeps through that page, and the cores must take turns at such faults.
func askForHugePages(bytes []byte) {
	toPage := -uintptr(unsafe.Pointer(&bytes[0])) % uintptr(os.Getpagesize())
	_ = unix.Madvise(bytes[toPage:], unix.MADV_HUGEPAGE) // a system without them refuses, which does no harm
}
