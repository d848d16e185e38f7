package pool

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"reflect"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/finetti/finetti/internal/pipeline/cluster/shard"
	"github.com/finetti/finetti/model"
)

// echo is an engine whose value is the surplus. Scenarios with one premium share a pass, and a negative surplus makes it panic.
type echo struct{ passes, solved *atomic.Int64 }

func newEcho() echo { return echo{new(atomic.Int64), new(atomic.Int64)} }

func (echo) PassKey(s model.Scenario) any { return s.Premium }

func (e echo) Solve(_ context.Context, scenarios []model.Scenario, _ []model.Measure) (results []model.Result) {
	e.passes.Add(1)
	for _, s := range scenarios {
		if s.Surplus < 0 {
			panic("a negative surplus")
		}
		e.solved.Add(1)
		r := model.Result{Values: []float64{s.Surplus}, Note: "noted"}
		if s.AutoUnit {
			r.Unit, r.RelativeError = 0.25, 1e-5
		}
		results = append(results, r)
	}
	return results
}

// numbered returns tasks whose surplus is their number, after any change, and whose premium is that number modulo 5.
func numbered(count int, change func(*model.Scenario) error) iter.Seq[Task] {
	return Numbered(func(yield func(model.Scenario, error) bool) {
		for i := range count {
			s := model.Scenario{Surplus: float64(i), Premium: float64(i % 5)}
			var err error
			if change != nil {
				err = change(&s)
			}
			if !yield(s, err) {
				return
			}
		}
	})
}

func (e echo) evaluate(t *testing.T, options Options, tasks iter.Seq[Task]) (results []model.Result, _ error) {
	options.NewEngine = func() model.Engine { return e }
	err := New(options, Demand{Tasks: 1e9}).Evaluate(t.Context(), tasks, nil, func(task *Task) error {
		results = append(results, task.Result)
		return nil
	})
	return results, err
}

func TestResultsComeInOrderAndPassesAreSharedWithinAWindow(t *testing.T) {
	const count = 2*WindowSize + 7
	for _, workers := range []int{1, 3} {
		engine := newEcho()
		var told atomic.Int64
		results, err := engine.evaluate(t, Options{Workers: workers, Progress: func(n int) { told.Add(int64(n)) }}, numbered(count, nil))
		if err != nil || len(results) != count || told.Load() != count || engine.passes.Load() != 3*5 {
			t.Fatalf("got %d results of which %d were told, in %d passes: %v", len(results), told.Load(), engine.passes.Load(), err)
		}
		for i, r := range results {
			if r.Values[0] != float64(i) {
				t.Fatalf("result %d is %v", i, r.Values)
			}
		}
	}
}

func TestAPanicOrAFaultCostsOnlyItsOwnScenario(t *testing.T) {
	errFaulty := errors.New("faulty")
	tasks := numbered(40, func(s *model.Scenario) error {
		switch s.Surplus {
		case 12:
			s.Surplus = -1
		case 20:
			return errFaulty
		}
		return nil
	})
	results, err := newEcho().evaluate(t, Options{Workers: 2}, tasks)
	failed := slices.DeleteFunc(slices.Clone(results), func(r model.Result) bool { return r.Err == nil })
	if err != nil || len(failed) != 2 || !strings.Contains(fmt.Sprint(results[12].Err), "panicked") || !errors.Is(results[20].Err, errFaulty) {
		t.Errorf("got %v and the failures %v", err, failed)
	}
	results, err = newEcho().evaluate(t, Options{Workers: 2, FailFast: true}, tasks)
	if len(results) != 12 || !strings.Contains(fmt.Sprint(err), "scenario 12 is failed") {
		t.Errorf("failing fast gave %d results and %v", len(results), err)
	}
}

// memory is a checkpoint in a map.
type memory struct {
	sync.Mutex
	values map[int64][]float64
	err    error
}

func (m *memory) Recall(scenario int64, _ string) ([]float64, string, bool) {
	m.Lock()
	defer m.Unlock()
	values, found := m.values[scenario]
	return values, "noted", found
}

func (m *memory) Keep(scenario int64, _ string, values []float64, _ string) error {
	m.Lock()
	defer m.Unlock()
	m.values[scenario] = slices.Clone(values)
	return m.err
}

func TestACheckpointGivesBackWholeResultsInTheStoredForm(t *testing.T) {
	halfAuto := func(s *model.Scenario) error {
		s.AutoUnit = s.Surplus >= 3
		return nil
	}
	kept, engine := &memory{values: map[int64][]float64{}}, newEcho()
	first, err := engine.evaluate(t, Options{Checkpoint: kept}, numbered(6, halfAuto))
	if err != nil || !slices.Equal(kept.values[2], []float64{2}) || !slices.Equal(kept.values[3], []float64{3, 0.25, 1e-5}) {
		t.Fatalf("kept %v: %v", kept.values, err)
	}
	second, err := engine.evaluate(t, Options{Checkpoint: kept}, numbered(8, halfAuto))
	if err != nil || engine.solved.Load() != 8 || !reflect.DeepEqual(first, second[:6]) {
		t.Errorf("got %v after %v, with %d solved: %v", second, first, engine.solved.Load(), err)
	}
	kept.err = errors.New("the disk is full")
	if _, err := engine.evaluate(t, Options{Checkpoint: kept}, numbered(9, nil)); !errors.Is(err, kept.err) {
		t.Errorf("got %v", err)
	}
}

func TestOnlyDoesNotMoveAScenarioToAnotherShard(t *testing.T) {
	indexes := func(o Options) (found []int64) {
		for task := range o.Select(numbered(30, nil), false) {
			found = append(found, task.Index)
		}
		return found
	}
	isOdd := func(scenario int64) bool { return scenario%2 == 1 }
	var all []int64
	for index := range 3 {
		part := shard.Shard{Index: index, Count: 3}
		own := indexes(Options{Shard: part})
		all = append(all, own...)
		if got, want := indexes(Options{Shard: part, Only: isOdd}), slices.DeleteFunc(own, func(i int64) bool { return !isOdd(i) }); !slices.Equal(got, want) {
			t.Errorf("shard %d has %v, want %v", index, got, want)
		}
	}
	if slices.Sort(all); !slices.Equal(all, indexes(Options{})) {
		t.Errorf("the shards hold %v", all)
	}
}

func TestAPoolIsNoLargerThanItsDemand(t *testing.T) {
	for want, demand := range map[int]Demand{8: {Tasks: 100}, 3: {Tasks: 3}, 1: {Tasks: 100, BytesEach: 1e18}} {
		if got := len(New(Options{Workers: 8}, demand).engines); got != want {
			t.Errorf("%+v: got %d workers, want %d", demand, got, want)
		}
	}
}
