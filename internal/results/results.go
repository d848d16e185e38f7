// Package results tells from a file's metadata which study and which release it is of.
package results

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/finetti/finetti/sinks"
)

// DataKey is the key in the metadata of the lines that say what was read from data files.
const DataKey = "data_summary"

// File is a table of results.
type File = sinks.Reader

// Open is [sinks.Open].
func Open(path string) (*File, error) { return sinks.Open(path) }

// Holds reports whether the file at path is of the study and shard in some metadata.
func Holds(path string, metadata map[string]string) bool {
	found, err := sinks.ReadSchema(path)
	return err == nil && Same(found.Metadata, metadata)
}

// Same reports whether two files, by their metadata, are of one study and shard.
func Same(a, b map[string]string) bool {
	return a[sinks.HashKey] == b[sinks.HashKey] && a["shard"] == b["shard"]
}

// RevisionKey is the metadata entry that holds [Revision]. It is outside the hash, and
// the files of the first release lack it.
const RevisionKey = "numerics_revision"

// Revision counts the corrections to the engines that changed values marked ok.
const Revision = "1"

// Unrevised reports whether some metadata is that of values from the first release.
func Unrevised(metadata map[string]string) bool { return metadata[RevisionKey] == "" }

// ValuesKey is the metadata entry that holds, as a JSON object, all that the hash is of.
const ValuesKey = "study_values"

// Changes says in brackets how a study differs from an earlier one, by their
// metadata, or is empty if that is not known.
func Changes(earlier, now map[string]string) string {
	var was, is map[string]string
	if json.Unmarshal([]byte(earlier[ValuesKey]), &was) != nil || json.Unmarshal([]byte(now[ValuesKey]), &is) != nil {
		return ""
	}
	names := slices.Compact(slices.Sorted(slices.Values(slices.AppendSeq(slices.Collect(maps.Keys(was)), maps.Keys(is)))))
	names = slices.DeleteFunc(names, func(name string) bool { return was[name] == is[name] })
	if slices.Contains(names, "command") {
		names = []string{"command"}
	} else if len(names) > 1 { // the columns follow from the rest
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
