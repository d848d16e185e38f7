package results

import "runtime/debug"

const module = "github.com/finetti/finetti"

// Version returns the module's version as the go command recorded it: a tag, or
// the date and hash of a commit. A build from outside git is "devel".
func Version() string {
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, m := range append([]*debug.Module{&info.Main}, info.Deps...) {
			if m.Path == module && m.Version != "" && m.Version != "(devel)" {
				return m.Version
			}
		}
	}
	return "devel"
}
