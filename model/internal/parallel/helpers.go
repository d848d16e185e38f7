package parallel

import (
	"sync/atomic"
	"time"

	"github.com/finetti/finetti/model/internal/kernel"
)

// A pass spreads its work several times in each period, and waking a thread can take as long as a task.
// So a helper that has done its share stays awake for a moment, in case there is more.

const awakeFor = 300 * time.Microsecond

// share is some work, and what reports that it is done.
type share struct{ work, report func() }

var (
	// awake counts the helpers that wait for a share and have not been promised one.
	awake  atomic.Int64
	shares = make(chan share, 1024)
)

// hand gives some work to a helper that is awake, or to a new one.
func hand(work, report func()) {
	if takeAwake() {
		shares <- share{work, report}
		return
	}
	go help(share{work, report})
}

// takeAwake takes one off the count, and reports whether there was any.
func takeAwake() bool {
	for n := awake.Load(); n > 0; n = awake.Load() {
		if awake.CompareAndSwap(n, n-1) {
			return true
		}
	}
	return false
}

func help(s share) {
	defer kernel.FlushDenormals()()
	for {
		s.work()
		awake.Add(1) // before the report, so that the caller's next work finds it
		s.report()
		received := stayAwake(func() bool {
			select {
			case s = <-shares:
				return true
			default:
				return false
			}
		})
		if received {
			continue
		}
		if takeAwake() {
			return
		}
		s = <-shares // it has been promised one
	}
}

// stayAwake keeps the core until done reports true, or for a moment. It returns the last report.
func stayAwake(done func() bool) bool {
	if done() {
		return true
	}
	for start := time.Now(); time.Since(start) < awakeFor; {
		if done() {
			return true
		}
	}
	return false
}
