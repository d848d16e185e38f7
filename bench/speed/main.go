//go:build unix

// Speed prints the ratios on the manual's page about performance. It runs from
// the top of the repository, after make has built the programs into bin/.
//
//	speed [-cpu] [-turns N] [-numpy SCRIPT] [-claims FILE] [PART...]
//	speed -study NUMBER
package main

import (
	"bytes"
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/finetti/finetti/bench/internal/usage"
)

var (
	numpy     = flag.String("numpy", "", "a NumPy baseline that prints what bench/counter.cpp does")
	claims    = flag.String("claims", "", "the Danish fire losses, as a CSV with the columns Date and Loss")
	shown     = flag.Int("study", -1, "print the random study with this number, and time nothing")
	cpu       = flag.Bool("cpu", false, "measure processor time in place of elapsed time, for a machine that is busy with other work")
	mostTurns = flag.Int("turns", 15, "repeat no measurement more often than this")
	folder    string
)

func main() {
	flag.Parse()
	if *shown >= 0 {
		fmt.Print(randomStudy(*shown))
		return
	}
	folder = must(os.MkdirTemp("", "finetti-bench"))
	defer os.RemoveAll(folder)
	fmt.Printf("Each pair runs in turn, on %d cores. Times and ratios are medians.\n", runtime.GOMAXPROCS(0))
	for _, part := range []struct {
		name  string
		run   func()
		usual bool // false for a part that takes minutes, and so runs only if it is named
	}{
		{"singer", singer, true}, {"main", mainJob, true}, {"hard", hardStudies, true},
		{"sharing", sharing, true}, {"growth", growth, true}, {"cores", moreCores, true}, {"books", books, true},
		{"policies", policies, true},
		{"long", long, false}, {"random", random, false},
	} {
		if slices.Contains(flag.Args(), part.name) || flag.NArg() == 0 && part.usual {
			fmt.Println(part.name)
			part.run()
		}
	}
}

func must[T any](value T, err error) T {
	if err != nil {
		log.Panic(err)
	}
	return value
}

// command is a whole process. As in a shell, its first words may set variables.
type command []string

func (c command) with(more ...string) command { return slices.Concat(c, more) }

// by returns the same arguments for another build of the program.
func (c command) by(program string) command { return command{program}.with(c[1:]...) }

func (c command) withoutAVX512() command { return command{"GODEBUG=cpu.avx512f=off"}.with(c...) }

func (c command) process() *exec.Cmd {
	program := slices.IndexFunc(c, func(word string) bool { return !strings.Contains(word, "=") })
	process := exec.Command(c[program], c[program+1:]...)
	process.Env = append(os.Environ(), c[:program]...)
	return process
}

func (c command) output() []byte {
	var stderr bytes.Buffer
	process := c.process()
	process.Stderr = &stderr
	out, err := process.Output()
	if err != nil {
		log.Panicf("%v: %v\n%s", c, err, &stderr)
	}
	return out
}

func (c command) run() { c.output() }

func (c command) peakBytes() float64 {
	process := c.process()
	must(0, process.Run())
	return usage.PeakBytes(process.ProcessState)
}

// sweep returns the command that sweeps a study with some settings. It writes Parquet, as a user's run would.
func sweep(study string, settings ...string) command { return finetti("sweep", study, settings...) }

func finetti(name, study string, settings ...string) command {
	c := command{"bin/finetti", name, study, "--force", "-o", output()}
	for _, s := range settings {
		c = c.with("--set", s)
	}
	return c
}

func output() string { return filepath.Join(folder, "out.parquet") }

// writeStudy returns the path of a new study.
func writeStudy(name, text string) string {
	path := filepath.Join(folder, name+".toml")
	must(0, os.WriteFile(path, []byte(text), 0o666))
	return path
}

// seconds returns the time that f takes. It first removes any earlier output, which the program would otherwise
// spend time inspecting.
func seconds(f func()) float64 {
	_ = os.Remove(output()) // there may be none
	start := now()
	f()
	return now() - start
}

var began = time.Now()

// now returns the seconds since this program began. With -cpu it returns the processor time
// of this program and of the commands that it has run.
func now() (total float64) {
	if !*cpu {
		return time.Since(began).Seconds()
	}
	for _, who := range []int{syscall.RUSAGE_SELF, syscall.RUSAGE_CHILDREN} {
		var used syscall.Rusage
		must(0, syscall.Getrusage(who, &used))
		total += time.Duration(used.Utime.Nano() + used.Stime.Nano()).Seconds()
	}
	return total
}

func median(xs []float64) float64 { return slices.Sorted(slices.Values(xs))[len(xs)/2] }

// clock prints how long something takes.
func clock(name string, turns int, f func()) {
	var times []float64
	for range min(turns, *mostTurns) {
		times = append(times, seconds(f))
	}
	fmt.Printf("  %-58s %7.3f s (%.3f to %.3f)\n", name, median(times), slices.Min(times), slices.Max(times))
}

// compare prints how many times as long a takes as b.
func compare(name string, turns int, a, b func()) {
	var first, second, ratios []float64
	for i := range min(turns, *mostTurns) {
		first, second = append(first, seconds(a)), append(second, seconds(b))
		ratios = append(ratios, first[i]/second[i])
	}
	fmt.Printf("  %-58s %7.3f s / %7.3f s = %6.2fx (%.2f to %.2f)\n", name, median(first), median(second), median(ratios), slices.Min(ratios), slices.Max(ratios))
}
