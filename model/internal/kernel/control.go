package kernel

import "runtime"

// FlushDenormals makes the goroutine take numbers under 1e-308 as 0, until it
// calls restore. A light tail is full of them, and on some processors each costs
// a hundred cycles.
func FlushDenormals() (restore func()) {
	if !vector {
		return func() {}
	}
	const flushing = 0x9fc0 // the usual control word, with FTZ and DAZ
	runtime.LockOSThread()
	was := swapControl(flushing)
	return func() {
		swapControl(was)
		runtime.UnlockOSThread()
	}
}

// Spin does nothing but multiply-adds, as fast as the core can, and returns how
// many. It is the yardstick for the kernels, and does none in pure Go.
func Spin(turns int) int {
	if !vector || turns <= 0 {
		return 0
	}
	spin(turns, wide)
	if wide {
		return turns * 12 * 8
	}
	return turns * 12 * 4
}
