package staging

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
)

// SpareInputs refuses to let a run write where it reads. An output is a file, or a folder that the run fills and
// may clear. An output may not be an input, lie in an input that is a folder, or hold an input. Files are compared
// by identity and not by name, so neither links nor letter case can hide a clash.
func SpareInputs(outputs, inputs []string) error {
	inputs = withLinksWithin(inputs)
	for _, output := range outputs {
		around := ancestors(output)
		for _, input := range inputs {
			switch read := ancestors(input); {
			case read[0] == nil:
			case around[0] != nil && os.SameFile(around[0], read[0]):
				return fmt.Errorf("%s would replace %s, which this run reads", output, input)
			case holds(around, read[0]):
				return fmt.Errorf("%s would lie in the folder %s, which this run reads", output, input)
			case holds(read, around[0]):
				return fmt.Errorf("%s would be written to, and holds %s, which this run reads", output, input)
			}
		}
	}
	return nil
}

func holds(ancestors []fs.FileInfo, folder fs.FileInfo) bool {
	return folder != nil && slices.ContainsFunc(ancestors[1:], func(above fs.FileInfo) bool { return os.SameFile(above, folder) })
}

// ancestors returns the file at a path, which is nil if there is none, and then every folder that it lies in. For a
// link these are the folders around the link, and the folders around its target.
func ancestors(path string) []fs.FileInfo {
	info, _ := os.Stat(path)
	found := []fs.FileInfo{info}
	folder, _ := filepath.Split(path) // unlike Dir, Split leaves "link/.." for the system to resolve
	starts := []string{folder + "."}
	if target, err := filepath.EvalSymlinks(path); err == nil {
		starts = append(starts, filepath.Dir(target))
	}
	for _, folder := range starts {
		for below := fs.FileInfo(nil); ; folder += string(filepath.Separator) + ".." {
			info, err := os.Stat(folder)
			if err != nil || below != nil && os.SameFile(info, below) { // the root is its own parent
				break
			}
			found, below = append(found, info), info
		}
	}
	return found
}

// withLinksWithin returns the inputs together with the links inside any input that is a folder, since these links
// lead to further inputs.
func withLinksWithin(inputs []string) []string {
	all := slices.Clone(inputs)
	for _, input := range inputs {
		_ = fs.WalkDir(os.DirFS(input), ".", func(name string, entry fs.DirEntry, _ error) error { // a plain file has no entries
			if entry != nil && entry.Type()&fs.ModeSymlink != 0 {
				all = append(all, filepath.Join(input, name))
			}
			return nil
		})
	}
	return all
}
