package shard

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"os"
	"path/filepath"
	"slices"

	"github.com/finetti/finetti/sinks"
)

// fanIn is the most files that are open at once. More shards than that are merged in stages.
const fanIn = 32

// scratchPrefix starts the name of the folder that holds those stages.
const scratchPrefix = ".merging-"

// Fault is the error for shards that cannot be merged as they are.
type Fault struct {
	error
	// Misfit is whether the shards are whole, but do not hold each scenario exactly once.
	Misfit bool
}

func (f Fault) Unwrap() error { return f.error }

func misfit(format string, args ...any) error { return Fault{fmt.Errorf(format, args...), true} }

// source is a file of rows in scenario order.
type source struct {
	path        string
	first, last int // the range of shards whose rows the file holds
}

func (s source) String() string {
	if s.first == s.last {
		return s.path
	}
	return fmt.Sprintf("one of the shards %d to %d", s.first, s.last)
}

// Opener opens a file, and gives its rows the columns of a schema.
type Opener func(path string, schema sinks.Schema) (iter.Seq2[[]any, error], error)

// Merge writes the rows of one table from all count shards, in scenario order. It returns an error unless each of
// the study's scenarios has its rows in exactly one shard.
func (f Folder) Merge(ctx context.Context, count, table int, scenarios int64, schema sinks.Schema, open Opener, write func(row []any) error) error {
	sources := make([]source, count)
	for i := range sources {
		sources[i] = source{f.Path(Shard{i, count}, table), i, i}
	}
	var scratch string
	if count > fanIn {
		err := os.MkdirAll(f.Work(), 0o777)
		if err == nil {
			scratch, err = os.MkdirTemp(f.Work(), scratchPrefix)
		}
		if err != nil {
			return err
		}
		defer os.RemoveAll(scratch)
	}
	for len(sources) > fanIn {
		var merged []source
		for some := range slices.Chunk(sources, fanIn) {
			s := source{filepath.Join(scratch, fmt.Sprint(len(sources), "-", len(merged), ".parquet")), some[0].first, some[len(some)-1].last}
			if err := mergeToFile(ctx, some, schema, open, s.path); err != nil {
				return err
			}
			merged = append(merged, s)
		}
		sources = merged
	}
	if table > 0 { // a second table may skip a scenario, such as one without a feasible policy
		return merge(ctx, sources, schema, open, write)
	}
	next := int64(0)
	err := merge(ctx, sources, schema, open, func(row []any) error {
		index := row[0].(int64)
		if index > next {
			return misfit("scenario %d is in no shard", next)
		}
		if index == next { // a search has several rows for each scenario
			next++
		}
		return write(row)
	})
	if err == nil && next != scenarios {
		return misfit("the shards end at scenario %d, and the study at %d", next-1, scenarios-1)
	}
	return err
}

func mergeToFile(ctx context.Context, sources []source, schema sinks.Schema, open Opener, path string) error {
	sink, err := sinks.Create(path, schema, sinks.Options{})
	if err != nil {
		return err
	}
	defer sink.Discard()
	if err := merge(ctx, sources, schema, open, sink.Write); err != nil {
		return err
	}
	return sink.Commit()
}

// cursor is the next row of a source.
type cursor struct {
	source
	next  func() ([]any, error, bool)
	row   []any // nil at the end
	index int64
}

func (c *cursor) advance() (err error) {
	c.row, err, _ = c.next()
	if err != nil {
		return Fault{error: err}
	}
	if c.row != nil {
		index, ok := c.row[0].(int64)
		if !ok || index < c.index {
			return Fault{error: errors.New(c.path + " is not in scenario order")}
		}
		c.index = index
	}
	return nil
}

func merge(ctx context.Context, sources []source, schema sinks.Schema, open Opener, write func([]any) error) error {
	var cursors []*cursor
	for _, s := range sources {
		rows, err := open(s.path, schema)
		if err != nil {
			return Fault{error: err}
		}
		next, stop := iter.Pull2(rows)
		defer stop()
		cursors = append(cursors, &cursor{source: s, next: next})
		if err := cursors[len(cursors)-1].advance(); err != nil {
			return err
		}
	}
	var last cursor
	for ctx.Err() == nil {
		var least *cursor
		for _, c := range cursors {
			if c.row != nil && (least == nil || c.index < least.index) {
				least = c
			}
		}
		if least == nil {
			return nil
		}
		if last.row != nil && last.index == least.index && last.source != least.source {
			return misfit("scenario %d is in both %v and %v", last.index, last.source, least.source)
		}
		last = *least
		if err := write(least.row); err != nil {
			return err
		}
		if err := least.advance(); err != nil {
			return err
		}
	}
	return ctx.Err()
}
