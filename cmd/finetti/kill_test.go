//go:build unix

package main

import (
	"bytes"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"
)

func build(t *testing.T) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "finetti")
	if out, err := exec.Command("go", "build", "-o", path, ".").CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	return path
}

// contents returns all the files in a folder, by name.
func contents(t *testing.T, dir string) string {
	t.Helper()
	entries, err := os.ReadDir(dir)
	if err != nil {
		t.Fatal(err)
	}
	var all strings.Builder
	for _, e := range entries {
		text, _ := os.ReadFile(filepath.Join(dir, e.Name())) // a folder has none
		all.WriteString(e.Name() + "\n" + string(text))
	}
	return all.String()
}

// longRun returns what starts the long study in a folder, and the files of an unbroken run.
func longRun(t *testing.T, program, command string) (start func(dir, shell string) *exec.Cmd, unbroken string) {
	study, _ := filepath.Abs("testdata/long.toml")
	start = func(dir, shell string) *exec.Cmd {
		c := exec.Command("sh", "-c", shell+` exec "$@"`, "sh", program, command, study, "-o", "out.csv")
		c.Dir = dir
		return c
	}
	dir := t.TempDir()
	if out, err := start(dir, "").CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	return start, contents(t, dir)
}

func TestKilledRunsEndLikeUnbrokenOnes(t *testing.T) {
	program, kills := build(t), 50
	if testing.Short() {
		kills = 8
	}
	for seed, command := range []string{"sweep", "optimize"} {
		t.Run(command, func(t *testing.T) {
			t.Parallel()
			start, want := longRun(t, program, command)
			rng, dir, resumed, scale := rand.New(rand.NewPCG(uint64(seed), 6)), t.TempDir(), 0, 700*time.Millisecond
			for killed := 0; ; {
				var stderr bytes.Buffer
				c := start(dir, "")
				c.Stderr = &stderr
				if err := c.Start(); err != nil {
					t.Fatal(err)
				}
				signal := []syscall.Signal{syscall.SIGKILL, syscall.SIGKILL, syscall.SIGTERM, syscall.SIGHUP}[rng.IntN(4)]
				timer := time.AfterFunc(time.Duration(rng.Float64()*float64(scale)), func() { _ = c.Process.Signal(signal) })
				if killed >= kills {
					timer.Stop()
				}
				err := c.Wait()
				timer.Stop()
				if strings.Contains(stderr.String(), "going on from") {
					resumed++
				}
				if status := c.ProcessState.ExitCode(); status == -1 || status == 128+int(signal) {
					killed++
					continue
				}
				if err != nil || contents(t, dir) != want {
					t.Fatalf("after %d kills the files differ: %v\n%s", killed, err, &stderr)
				}
				dir = t.TempDir()
				if killed >= kills {
					break
				}
			}
			if resumed == 0 {
				t.Error("no run went on from a checkpoint")
			}
		})
	}
}

func TestAFullDiskCostsNoResult(t *testing.T) {
	start, want := longRun(t, build(t), "sweep")
	dir := t.TempDir()
	for _, blocks := range []string{"0", "3", "40", "300"} { // the most that a file may hold
		c := start(dir, "ulimit -f "+blocks+";")
		if out, _ := c.CombinedOutput(); c.ProcessState.ExitCode() != exitFailed || !bytes.Contains(out, []byte("cannot write")) {
			t.Fatalf("with %s blocks: %s", blocks, out)
		}
	}
	if out, err := start(dir, "").CombinedOutput(); err != nil || !bytes.Contains(out, []byte("going on from")) || contents(t, dir) != want {
		t.Errorf("%v\n%s", err, out)
	}
}

func TestRunsAtOnceAreHarmless(t *testing.T) {
	start, want := longRun(t, build(t), "optimize")
	dir, errs := t.TempDir(), make(chan string)
	for range 3 {
		go func() {
			out, err := start(dir, "").CombinedOutput()
			if err == nil {
				out = nil
			}
			errs <- string(out)
		}()
	}
	if out := <-errs + <-errs + <-errs; out != "" || contents(t, dir) != want {
		t.Error("the files differ: " + out)
	}
}
