package tabular

import (
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/finetti/finetti/internal/pipeline/data/textfile"
)

// maxParts is the limit on the files in a folder.
const maxParts = 100_000

// part is one Parquet file of a folder.
type part struct {
	*File
	name string // within the folder
	// places has the place in the whole table of each of its columns, and then of each key of its partition.
	places    []int
	partition []any
}

// openFolder reads the Parquet files under a folder as one table, as pandas and Spark
// write and read it. Names that start with _ or . are passed over, and a folder
// named line=Motor gives its files a column line.
func (o *Opener) openFolder(folder string) (*File, error) {
	if known := o.folders[folder]; known != nil {
		return known, nil
	}
	t := &File{identity: identity{path: folder}}
	parts, err := t.findParts(folder)
	if err != nil {
		return nil, err
	}
	if len(parts) == 0 {
		return nil, errors.New("is a folder without Parquet files; name one file in it")
	}
	t.where = func(line int) string {
		i := 0
		for ; i < len(parts)-1 && line > parts[i].Len; i++ {
			line -= parts[i].Len
		}
		return fmt.Sprintf("row %d of %s", line, parts[i].name)
	}
	t.read = func(yield func(Row) bool) error {
		whole := Row{Cells: make([]any, len(t.Columns))}
		for _, p := range parts {
			for row, err := range p.Rows() {
				if err != nil {
					return fmt.Errorf("%s: %w", p.name, err)
				}
				clear(whole.Cells)
				for i, cell := range p.partition {
					whole.Cells[p.places[len(row.Cells)+i]] = cell
				}
				for i, cell := range row.Cells {
					whole.Cells[p.places[i]] = cell
				}
				whole.Line++
				if !yield(whole) {
					return nil
				}
			}
		}
		return nil
	}
	t.load = func(table *Table, columns []*Column) error {
		for _, p := range parts {
			if err := p.loadInto(table, columns); err != nil {
				return fmt.Errorf("%s: %w", p.name, err)
			}
		}
		return nil
	}
	if o.folders == nil {
		o.folders = map[string]*File{}
	}
	o.folders[folder] = t
	return t, nil
}

// loadInto appends the part's rows to the columns of the whole folder.
func (p *part) loadInto(table *Table, whole []*Column) error {
	var own []*Column
	for _, at := range p.places[:len(p.Columns)] {
		if whole[at] != nil && slices.Contains(own, whole[at]) {
			return errors.New("has two columns of one name; rename one")
		}
		own = append(own, whole[at])
	}
	if err := p.load(table, own); err != nil {
		return err
	}
	for i, cell := range p.partition {
		if column := whole[p.places[len(own)+i]]; column != nil {
			column.fillTo(table.Rows, column.entryOf(cell))
		}
	}
	for _, column := range whole {
		if column != nil {
			column.fillTo(table.Rows, 0)
		}
	}
	return nil
}

func (f *File) findParts(folder string) (parts []part, err error) {
	files := 0
	err = fs.WalkDir(os.DirFS(folder), ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil {
			return fmt.Errorf("%s: %w", name, textfile.Unreadable(err))
		}
		hidden := name != "." && strings.IndexAny(entry.Name(), "_.") == 0
		switch {
		case entry.Name() == "_delta_log":
			return errors.New("is a Delta table, whose files may hold old versions of its rows; export it as Parquet")
		case hidden && entry.IsDir():
			return fs.SkipDir
		case hidden || entry.IsDir():
			return nil
		case files == maxParts:
			return fmt.Errorf("has more files than the limit of %d", maxParts)
		}
		files++
		kind, stored, err := identify(filepath.Join(folder, name))
		if err == nil && kind != parquetKind {
			err = errors.New("is not Parquet; move it out of the folder, or start its name with _")
		}
		var file *File
		if err == nil {
			file, err = openParquet(stored)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
		parts = append(parts, f.addPart(file, name))
		return nil
	})
	return parts, err
}

// addPart gives the table any columns that it lacks. The files may have different columns, in different orders.
func (f *File) addPart(file *File, name string) part {
	p := part{File: file, name: name}
	columns := slices.Clone(file.Columns)
	folders := strings.Split(name, "/")
	for _, folder := range folders[:len(folders)-1] {
		key, text, isPartition := strings.Cut(folder, "=")
		if !isPartition {
			continue
		}
		if unescaped, err := url.PathUnescape(text); err == nil {
			text = unescaped
		}
		var cell any = text
		if text == "__HIVE_DEFAULT_PARTITION__" {
			cell = nil
		}
		columns = append(columns, Plain(key))
		p.partition = append(p.partition, cell)
	}
	for _, column := range columns {
		if !slices.Contains(f.Columns, column) {
			f.Columns = append(f.Columns, column)
		}
		p.places = append(p.places, slices.Index(f.Columns, column))
	}
	f.Len += file.Len
	return p
}
