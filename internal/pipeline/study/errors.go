package study

import (
	"fmt"
	"slices"
	"strings"

	"github.com/finetti/finetti/internal/base/input"
	"github.com/finetti/finetti/model"
)

// refusal is the error of a faulty study.
type refusal struct {
	text   string
	causes []error
}

func (r *refusal) Error() string   { return r.text }
func (r *refusal) Unwrap() []error { return r.causes }

// refusal returns an error with a line for each problem. It wraps a [model.KeyError] for each problem, and
// [model.ErrMemory] if the study does not fit.
func (l *loader) refusal() error {
	r := &refusal{text: strings.Join(report(l.path, l.problems), "\n")}
	seen := map[input.Problem]bool{}
	for _, p := range l.problems {
		p = input.Problem{Key: strings.TrimPrefix(p.Key, overrideTable+"."), Text: p.Text}
		if !seen[p] {
			seen[p] = true
			r.causes = append(r.causes, p)
		}
	}
	if l.outOfMemory {
		r.causes = append(r.causes, model.ErrMemory)
	}
	return r
}

// report writes one line for each distinct problem, up to a screenful or two.
func report(path string, problems input.Problems) []string {
	const most = 50
	var lines []string
	for i, p := range problems {
		if len(lines) == most {
			return append(lines, fmt.Sprintf("%s: and up to %d more", path, len(problems)-i))
		}
		p.Key = strings.Replace(p.Key, overrideTable+".", overrideTable+" ", 1)
		if line := path + ": " + p.Error(); !slices.Contains(lines, line) {
			lines = append(lines, line)
		}
	}
	return lines
}
