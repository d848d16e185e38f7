package kernel

import "runtime"

// FlushDenormals makes the calling goroutine treat denormal numbers, which are under about 2e-308, as 0 until it
// calls restore. A light tail is full of such numbers, and on some processors each one costs a hundred cycles.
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

// Spin measures the processor's peak, against which the benchmarks judge the kernels. It does nothing but
// multiply-adds, as fast as the core can, and returns their number. In pure Go it does none.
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
