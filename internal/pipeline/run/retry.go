package run

import (
	"context"
	"iter"
	"math"

	"github.com/finetti/finetti/internal/pipeline/results"
	"github.com/finetti/finetti/internal/pipeline/study"
	"github.com/finetti/finetti/sinks"
)

// retrying returns a computation that solves only the scenarios which failed in the finished files, and copies the
// rows of the other scenarios. It returns nil if no scenario failed, or if no retry was asked for. Rows that
// failed under an earlier release are retried unasked, since this release may be able to compute them.
func (j *Job) retrying(compute Compute) (Compute, error) {
	stored, _ := sinks.ReadSchema(j.tables[0].path) // the file is finished, so its schema can be read
	isEarlier := results.RevisionOf(stored.Metadata) < results.Revision
	if !j.settings.Retry && (!isEarlier || !j.work.Resumable) {
		return nil, nil
	}
	finished, err := j.tallyRows()
	if err != nil {
		return nil, unreadable(err)
	}
	if len(finished.failed) == 0 {
		return nil, nil
	}
	return func(ctx context.Context, a Attempt) (study.Tally, error) {
		var tally study.Tally
		var splices []*splice
		for i, t := range j.tables {
			old, err := j.storedRows(t.path, t.schema)
			if err != nil {
				return tally, err
			}
			next, stop := iter.Pull2(old)
			defer stop()
			splices = append(splices, &splice{Sink: a.Tables[i], next: next, failed: finished.failed, count: counter(&tally, t.schema, i)})
			a.Tables[i] = splices[i]
		}
		a.Retried = finished.failed
		computed, err := compute(ctx, a)
		for i := 0; err == nil && i < len(splices); i++ {
			err = splices[i].copyBefore(math.MaxInt64)
		}
		tally.Warnings = computed.Warnings
		return tally, err
	}, nil
}

// splice is a sink that merges the new rows which it is given with the old rows of the scenarios that did not
// fail.
type splice struct {
	sinks.Sink
	next   func() ([]any, error, bool)
	ahead  []any // an old row that has been read, or nil
	failed map[int64]bool
	count  func(row []any)
}

func (s *splice) Write(row []any) error {
	index, _ := row[0].(int64)
	if err := s.copyBefore(index); err != nil {
		return err
	}
	s.count(row)
	return s.Sink.Write(row)
}

func (s *splice) copyBefore(scenario int64) error {
	for ; ; s.ahead = nil {
		if s.ahead == nil {
			row, err, more := s.next()
			if err != nil || !more {
				return err
			}
			s.ahead = row
		}
		index, _ := s.ahead[0].(int64)
		if index >= scenario {
			return nil
		}
		if s.failed[index] {
			continue
		}
		s.count(s.ahead)
		if err := s.Sink.Write(s.ahead); err != nil {
			return err
		}
	}
}
