//go:build !linux

package lattice

// askForHugePages does nothing, as only Linux takes such advice.
func askForHugePages([]byte) {}
