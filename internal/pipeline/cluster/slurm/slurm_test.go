package slurm

import (
	"fmt"
	"os/exec"
	"slices"
	"strings"
	"testing"
)

func TestArraysStayUnderTheLimit(t *testing.T) {
	var got []string
	jobs := (&Run{Shard: []string{"run"}, Shards: 30, Names: []string{""}}).Plan([]int{0, 1, 2, 9, 10, 25, 27}, Queue{}, Limits{ArraySize: 10})
	for _, job := range jobs[:len(jobs)-1] {
		got = append(got, job.Arguments[len(job.Arguments)-1]+" "+strings.TrimPrefix(job.Script, "#!/bin/sh\nexec run --shard "))
	}
	if want := []string{
		"--array=0-2,9 \"$((0 + SLURM_ARRAY_TASK_ID))/30\"\n", "--array=0 \"$((10 + SLURM_ARRAY_TASK_ID))/30\"\n", "--array=5,7 \"$((20 + SLURM_ARRAY_TASK_ID))/30\"\n",
	}; !slices.Equal(got, want) {
		t.Errorf("%q", got)
	}
}

func TestWordsStayText(t *testing.T) {
	if _, err := exec.LookPath("sh"); err != nil {
		t.Skip("there is no shell")
	}
	words := []string{"a b", "it's", `"$(echo x)" $HOME`, "`echo x`;*", "", "x\nEND_OF_JOB\ny", `\`}
	job := (&Run{Merge: append([]string{"printf", "%s|"}, words...), Logs: "it's here", Names: []string{""}}).merge(nil)
	// A stand-in for sbatch runs the script that the printed command gives it.
	out, err := exec.Command("sh", "-c", "sbatch() { sh; }\n"+job.String()).CombinedOutput()
	if want := strings.Join(words, "|") + "|"; err != nil || string(out) != want {
		t.Errorf("%v: got %q, want %q", err, out, want)
	}
}

func TestOptions(t *testing.T) {
	for options, want := range map[string]string{
		"-M far -A us": "far <nil>", "-Mfar": "far <nil>", "--clusters=far": "far <nil>", "--cluster far": "far <nil>",
		"--cluster-constraint=x --account=a": " <nil>", "-M a,b": "one cluster",
		"--array=0-9%2": "--max-running", "-a 1": "--max-running", "--arr 1": "--max-running",
	} {
		cluster, _ := ClusterIn(strings.Fields(options))
		if got := fmt.Sprint(cluster, " ", CheckOptions(strings.Fields(options))); !strings.Contains(got, want) {
			t.Errorf("%s: got %q, want %q", options, got, want)
		}
	}
}
