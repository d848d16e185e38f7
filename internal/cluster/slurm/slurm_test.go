package slurm

import (
	"os/exec"
	"slices"
	"strings"
	"testing"
)

func TestArraysStayUnderTheLimit(t *testing.T) {
	var got []string
	for _, job := range (&Run{Shard: []string{"run"}, Shards: 30}).Arrays([]int{0, 1, 2, 9, 10, 25, 27}, 10) {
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
	job := (&Run{Merge: append([]string{"printf", "%s|"}, words...), Logs: "it's here"}).MergeAfter(nil)
	// A stand-in for sbatch runs the script that the printed command gives it.
	out, err := exec.Command("sh", "-c", "sbatch() { sh; }\n"+job.String()).CombinedOutput()
	if want := strings.Join(words, "|") + "|"; err != nil || string(out) != want {
		t.Errorf("%v: got %q, want %q", err, out, want)
	}
}
