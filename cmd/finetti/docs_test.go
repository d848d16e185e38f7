package main

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/finetti/finetti/internal/base/golden"
)

var (
	// A block of commands, and what the last of them prints if that is shown.
	commandBlock = regexp.MustCompile("(?s)(```sh\n(.*?)```\n)(\n```text\n.*?```\n)?")
	studyBlock   = regexp.MustCompile("(?s)```toml\n(.*?)```")
	shellWord    = regexp.MustCompile(`'[^']*'|#.*|\S+`)
)

func TestTheManualsCommandsDoWhatItShows(t *testing.T) {
	for _, page := range []string{"README.md", "docs/tutorial.md"} {
		t.Run(page, func(t *testing.T) {
			path := filepath.Join(scratch(t), "../..", page)
			ran := 0
			shown := commandBlock.ReplaceAllStringFunc(read(t, path), func(block string) string {
				parts := commandBlock.FindStringSubmatch(block)
				var stdout, stderr strings.Builder
				for line := range strings.Lines(parts[2]) {
					var args []string
					for _, word := range shellWord.FindAllString(line, -1) {
						if word[0] != '#' {
							args = append(args, strings.Trim(word, "'"))
						}
					}
					stdout.Reset()
					if args[0] != "finetti" {
						continue
					}
					ran++
					if execute(t.Context(), args[1:], &stdout, &stderr) != 0 || strings.Contains(stderr.String(), "warning") {
						t.Errorf("%s%s", line, &stderr)
					}
				}
				if parts[3] == "" {
					return block
				}
				return parts[1] + "\n```text\n" + stdout.String() + "```\n"
			})
			golden.Check(t, path, shown)
			if ran < 5 {
				t.Errorf("only %d commands ran", ran)
			}
		})
	}
}

// A part of a study is laid over one that has all the rest.
func TestTheManualsStudiesAreSound(t *testing.T) {
	home := scratch(t)
	if err := os.Rename("configs/synthetic_claims.csv", "synthetic_claims.csv"); err != nil {
		t.Fatal(err)
	}
	const rest = "[model]\nsurplus = 40\npremium = 5\nhorizon = 9\nstrategy = 'counter'\nthreshold = 50\n"
	const claims = "claim_size = { dist = 'pareto', shape = 4, scale = 30, rounding = 'up' }\nclaim_wait = 8\n"
	pages, _ := filepath.Glob(filepath.Join(home, "../../docs/*.md"))
	found := 0
	for _, page := range pages {
		for _, block := range studyBlock.FindAllStringSubmatch(read(t, page), -1) {
			study, command := block[1], "sweep"
			switch {
			case strings.Contains(study, "[model]"):
			case study[0] == '[':
				study = rest + claims + study
			default:
				study = rest + study
			}
			if strings.Contains(study, "[policy]") {
				command = "policy"
			} else if strings.Contains(study, "[optimize") {
				command = "optimize"
			}
			write(t, "study.toml", study)
			found++
			if !strings.Contains(transcript(t.Context(), command+" study.toml -o -"), "exit 0") {
				t.Errorf("%s:\n%s", page, transcript(t.Context(), command+" study.toml --dry-run"))
			}
		}
	}
	if found < 7 {
		t.Errorf("only %d studies were found", found)
	}
}
