package budget

import (
	"math"
	"testing"
)

func TestSlurmAllocations(t *testing.T) {
	for want, variables := range map[float64]map[string]string{
		math.Inf(1): {"SLURM_MEM_PER_NODE": "0"}, // which asks for all of it
		500 << 20:   {"SLURM_MEM_PER_NODE": "500"},
		300 << 20:   {"SLURM_MEM_PER_CPU": "100", "SLURM_CPUS_ON_NODE": "3"},
	} {
		if got := allocated(func(name string) string { return variables[name] }); got != want {
			t.Errorf("%v: got %v", variables, got)
		}
	}
	t.Setenv("SLURM_CPUS_PER_TASK", "1")
	if Workers(0, 0) != 1 || Workers(8, Memory()/3.5) > 3 {
		t.Error(Workers(0, 0), Workers(8, Memory()/3.5))
	}
}
