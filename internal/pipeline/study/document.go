package study

import (
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/BurntSushi/toml"

	"github.com/finetti/finetti/internal/base/input"
	"github.com/finetti/finetti/internal/base/notation"
	"github.com/finetti/finetti/internal/pipeline/data/textfile"
)

// document is a TOML file as a tree of tables and lists, with its keys in lower
// case. Decoding into structs would let unknown keys and wrapped numbers pass.
type document struct {
	root     map[string]any
	order    map[string]int // the position of each dotted path in the file
	problems input.Problems
}

func parseDocument(text string) (*document, error) {
	if err := checkNesting(text); err != nil {
		return nil, err
	}
	var root map[string]any
	meta, err := toml.Decode(text, &root)
	if err != nil {
		return nil, syntaxError(text, err)
	}
	d := &document{order: map[string]int{}}
	for _, key := range meta.Keys() {
		d.note(strings.ToLower(strings.Join(key, ".")))
	}
	d.root = d.plain("", root).(map[string]any)
	return d, nil
}

// note records a path as the latest in the file, unless it has been met already.
func (d *document) note(path string) {
	if _, seen := d.order[path]; !seen {
		d.order[path] = len(d.order)
	}
}

const notUTF8 = "has bytes that are not UTF-8; save the study as UTF-8"

// plain returns v with its keys in lower case, and with every list as a []any.
func (d *document) plain(path string, v any) any {
	if items, ok := notation.List(v); ok {
		for i := range items {
			items[i] = d.plain(path, items[i])
		}
		return items
	}
	if text, _ := v.(string); textfile.IsGarbled(text) {
		d.problems.Addf(path, notUTF8)
	}
	table, ok := v.(map[string]any)
	if !ok {
		return v
	}
	out := make(map[string]any, len(table))
	for _, key := range notation.SortedKeys(table) {
		lower, _ := notation.Word(key)
		if textfile.IsGarbled(key) {
			d.problems.Addf(notation.Join(path, lower), notUTF8)
		}
		if _, twice := out[lower]; twice {
			d.problems.Addf(notation.Join(path, lower), "is given twice, in different letter case; remove one")
		}
		out[lower] = d.plain(notation.Join(path, lower), table[key])
	}
	return out
}

// maxNesting is checked before parsing, because the parser's time and stack
// grow without bound on deeply nested input.
const maxNesting = 100

var (
	stringOrComment = regexp.MustCompile(`(?s)"""(?:\\.|[^\\])*?"{3,5}|'''.*?'{3,5}|"(?:\\.|[^"\\\n])*"|'[^'\n]*'|#[^\n]*`)
	decimalComma    = regexp.MustCompile(`=\s*\d+,\d`)
	bareWord        = regexp.MustCompile(`=\s*\[?\s*\pL`)
)

func checkNesting(text string) error {
	depth, dots := 0, 0
	for _, c := range []byte(stringOrComment.ReplaceAllString(text, "")) {
		switch c {
		case '[', '{':
			depth++
		case ']', '}':
			depth = max(depth-1, 0)
		case '.':
			dots++
		case '=', ',', '\n':
			dots = 0
		}
		if depth+dots > maxNesting {
			return fmt.Errorf("nests tables or lists deeper than the limit of %d", maxNesting)
		}
	}
	return nil
}

// syntaxError rewords the parser's error to show the faulty line and name the likely cause.
func syntaxError(text string, err error) error {
	parse, ok := errors.AsType[toml.ParseError](err)
	if !ok {
		return err
	}
	// The parser's own line number is one too high for a fault at a line's end.
	number := 1 + strings.Count(text[:max(0, min(parse.Position.Start, len(text)))], "\n")
	line := strings.TrimSpace(strings.Split(text, "\n")[number-1])
	message := parse.Message
	code := stringOrComment.ReplaceAllString(line, `""`)
	switch {
	case textfile.IsGarbled(code):
		message = notUTF8
	case strings.ContainsAny(code, "“”„‘’«»"):
		message = `has smart quotes; TOML needs straight ones (")`
	case strings.ContainsAny(code, "\u00a0\u202f\u200b"):
		message = "has a non-breaking or invisible space; type an ordinary one"
	case strings.ContainsAny(code, "−–"):
		message = "has a typographic dash; type an ordinary minus sign (-)"
	case decimalComma.MatchString(code):
		message += "; write numbers with a point for decimals and no commas"
	case strings.Contains(line, `\`):
		message += "; write a path with / or in single quotes"
	case strings.HasPrefix(message, "expected value") && bareWord.MatchString(code):
		message += "; text needs quotes"
	}
	return fmt.Errorf("line %d: %s\n    %.120s", number, message, line)
}
