package main

import (
	"fmt"
	"io"
	"math"
	"os"
	"sync/atomic"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"

	"github.com/finetti/finetti/internal/base/meter"
)

// A log gets its first line after firstLine, and later lines at intervals that double up to longestSilence.
const (
	firstLine      = 5 * time.Second
	longestSilence = 5 * time.Minute
	redraw         = 200 * time.Millisecond
)

// progress shows a bar on a terminal, and an occasional line anywhere else.
type progress struct {
	done        atomic.Int64
	total       float64 // +Inf if not known
	isBudget    bool    // whether the work may end before the total
	noun        string
	passes      meter.Meter  // the passes that are under way
	bounds      atomic.Int64 // the number of scenarios whose bounds are being computed
	quit, ended chan struct{}
}

func startProgress(w io.Writer, noun string, total float64) *progress {
	p := &progress{total: total, noun: noun}
	p.start(w)
	return p
}

func (p *progress) start(w io.Writer) {
	p.quit, p.ended = make(chan struct{}), make(chan struct{})
	show := p.log
	if f, ok := w.(*os.File); ok && term.IsTerminal(int(f.Fd())) {
		show = p.bar
	}
	go func() {
		defer close(p.ended)
		show(w)
	}()
}

func (p *progress) add(solved int) { p.done.Add(int64(solved)) }

// enter notes that a search has turned to its bounds, or back from them.
func (p *progress) enter(_ string, scenarios int) { p.bounds.Store(int64(scenarios)) }

func (p *progress) stop() {
	close(p.quit)
	<-p.ended
}

// sleep waits for d, and reports whether the run is still going.
func (p *progress) sleep(d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-p.quit:
		return false
	}
}

func (p *progress) log(w io.Writer) {
	start := time.Now()
	for pause := firstLine; p.sleep(pause); pause = min(2*pause, longestSilence) {
		fmt.Fprintln(w, p.line(time.Since(start)))
	}
}

func (p *progress) line(elapsed time.Duration) string {
	done := p.done.Load()
	if n := p.bounds.Load(); n > 0 {
		return fmt.Sprintf("%s %s done; computing the bound for %s, at %v", humanize.Comma(done), p.noun, count(n, "scenario"), elapsed.Round(time.Second))
	}
	if math.IsInf(p.total, 1) {
		return fmt.Sprintf("%s %s in %v", humanize.Comma(done), p.noun, elapsed.Round(time.Second))
	}
	total := max(p.total, float64(done)) // a shard's total is only an estimate
	of, about := "of", "about"
	if p.isBudget {
		of, about = "of at most", "at most about"
	}
	line := fmt.Sprintf("%s %s %s %s in %v", humanize.Comma(done), of, humanize.Commaf(total), p.noun, elapsed.Round(time.Second))
	work := min(float64(done)+p.passes.Partial(), total)
	if done == 0 && work > 0 && !p.isBudget {
		line += fmt.Sprintf(", %.0f%% done", 100*work/total)
	}
	if left := elapsed.Seconds() * (total - work) / work; left < 1e9 {
		line += fmt.Sprintf(", %s %v left", about, time.Duration(math.Round(left))*time.Second)
	}
	return line
}

func (p *progress) bar(w io.Writer) {
	const steps = 1000
	total := int64(-1) // a spinner
	if !math.IsInf(p.total, 1) {
		total = steps
	}
	bar := progressbar.NewOptions64(total, progressbar.OptionSetWriter(w), progressbar.OptionSetWidth(20),
		progressbar.OptionSetPredictTime(false), progressbar.OptionSetElapsedTime(false), progressbar.OptionShowDescriptionAtLineEnd(),
		progressbar.OptionSetSpinnerChangeInterval(0), progressbar.OptionClearOnFinish())
	start := time.Now()
	for p.sleep(redraw) {
		// A terminal that has gone away is no reason to stop the run.
		bar.Describe(p.line(time.Since(start)))
		_ = bar.Set64(int64(min(steps*(float64(p.done.Load())+p.passes.Partial())/p.total, steps-1)))
	}
	_ = bar.Clear()
}
