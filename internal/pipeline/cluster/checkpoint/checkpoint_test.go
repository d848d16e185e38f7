package checkpoint

import (
	"errors"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/finetti/finetti/sinks"
)

func open(t *testing.T, output string) *Journal {
	t.Helper()
	j, err := Open(output, map[string]string{sinks.HashKey: "a"}, false, func(map[string]string) bool { return false })
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { j.Close() })
	return j
}

// fill keeps 50 results, out of order and five to a frame.
func fill(j *Journal) (err error) {
	for i := range int64(50) {
		err = errors.Join(err, j.Keep(i*7%50, "p", []float64{float64(i * 7 % 50), 0.5}, "note"))
		if i%5 == 4 {
			j.flush(false)
		}
	}
	j.Close()
	return err
}

// recalled checks what a new run finds, and counts it.
func recalled(t *testing.T, output string) (n int, torn bool) {
	t.Helper()
	j := open(t, output)
	for i := range int64(50) {
		if values, note, found := j.Recall(i, "p"); found && (!slices.Equal(values, []float64{float64(i), 0.5}) || note != "note") {
			t.Fatalf("result %d came back as %v, %q", i, values, note)
		} else if found {
			n++
		}
	}
	return n, len(j.Torn) > 0
}

func TestDamageLosesOnlyWhatFollowsIt(t *testing.T) {
	output := filepath.Join(t.TempDir(), "out [1].csv")
	if err := fill(open(t, output)); err != nil {
		t.Fatal(err)
	}
	path := Files(output)[0]
	whole, _ := os.ReadFile(path)
	if n, torn := recalled(t, output); n != 50 || torn {
		t.Fatal(n, torn)
	}
	rng := rand.New(rand.NewPCG(6, 1))
	for range 300 {
		at, damaged := rng.IntN(len(whole)), slices.Clone(whole)
		damaged[at] ^= 1 << rng.IntN(8)
		for kind, data := range [][]byte{damaged, append(slices.Clone(whole[:at]), make([]byte, 9000)...), whole[:at]} {
			if err := os.WriteFile(path, data, 0o666); err != nil {
				t.Fatal(err)
			}
			if n, torn := recalled(t, output); n < 50*at/len(whole)-8 || n == 50 || kind < 2 && !torn {
				t.Fatalf("damage %d at byte %d of %d leaves %d results; torn: %v", kind, at, len(whole), n, torn)
			}
		}
	}
}

// cramped takes so many bytes.
type cramped struct {
	*os.File
	room int
}

func (c *cramped) Write(p []byte) (int, error) {
	n, _ := c.File.Write(p[:min(len(p), c.room)])
	c.room -= n
	if n < len(p) {
		return n, syscall.ENOSPC
	}
	return n, nil
}

func TestAFailedWriteIsReportedAndKeepsTheRest(t *testing.T) {
	for room, least := range map[int]int{0: 0, 30: 0, 700: 20} {
		output := filepath.Join(t.TempDir(), "out.csv")
		j := open(t, output)
		j.create = func(path string) (file, error) {
			f, err := os.Create(path)
			return &cramped{f, room}, err
		}
		if err := fill(j); !errors.Is(err, syscall.ENOSPC) || !strings.Contains(err.Error(), output) {
			t.Errorf("with room for %d bytes: %v", room, err)
		}
		if n, _ := recalled(t, output); n < least {
			t.Errorf("with room for %d bytes, %d results are left", room, n)
		}
	}
}

// The file is of format version 1, and must never be made again.
func TestAStoredCheckpointOpens(t *testing.T) {
	if n, torn := recalled(t, "testdata/v1.csv"); n != 50 || torn {
		t.Error(n, torn)
	}
}
