// Package results tells from a file's metadata which study and which release the file belongs to.
package results

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/finetti/finetti/sinks"
)

// Holds reports whether the file at path belongs to the study and the shard that metadata describes.
func Holds(path string, metadata map[string]string) bool {
	found, err := sinks.ReadSchema(path)
	return err == nil && Same(found.Metadata, metadata)
}

// Same reports whether a stored file belongs to a study and a shard, given the metadata of both.
func Same(stored, study map[string]string) bool {
	return SameStudy(stored, study) && stored["shard"] == study["shard"]
}

// ValuesKey is the metadata entry that holds, as a JSON object, the values from which the hash is computed.
const ValuesKey = "study_values"

// Changes says, in brackets, how a study differs from an earlier study, given the metadata of both. It returns ""
// if the metadata does not show that.
func Changes(earlier, now map[string]string) string {
	was, is := valuesOf(earlier), valuesOf(now)
	if was == nil || is == nil {
		return ""
	}
	names := slices.Compact(slices.Sorted(slices.Values(slices.AppendSeq(slices.Collect(maps.Keys(was)), maps.Keys(is)))))
	names = slices.DeleteFunc(names, func(name string) bool { return was[name] == is[name] })
	if slices.Contains(names, "command") {
		names = []string{"command"}
	} else if len(names) > 1 { // the columns follow from the other values
		names = slices.DeleteFunc(names, func(name string) bool { return name == "columns" })
	}
	const most = 5
	var changes []string
	for _, name := range names[:min(len(names), most)] {
		changes = append(changes, fmt.Sprintf("%s was %s and is now %s", name, brief(was[name]), brief(is[name])))
	}
	if len(names) > most {
		changes = append(changes, fmt.Sprintf("and %d more", len(names)-most))
	}
	if AssumedDefaults(earlier) && slices.ContainsFunc(names, func(name string) bool { return assumed[name] != "" && was[name] == "" }) {
		changes = append(changes, `an earlier release wrote it, and assumed rounding = "up" and claim_first = 0, which the study must state to go on with it`)
	}
	return " (" + strings.Join(changes, "; ") + ")"
}

func brief(value string) string {
	const longest = 200
	text := []rune(value)
	switch {
	case len(text) > longest:
		return string(text[:longest]) + "…"
	case value == "":
		return "not given"
	}
	return value
}
