package sweep_test

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"reflect"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/finetti/finetti/model"
	"github.com/finetti/finetti/model/dist"
	"github.com/finetti/finetti/sweep"
)

func ExamplePool() {
	barriers := func(yield func(model.Scenario, error) bool) {
		s := model.Scenario{Surplus: 40, Premium: 5, Horizon: 100, ClaimSize: dist.Pareto(4, 30).Round(dist.Up), ClaimWait: dist.Uniform(1, 10), Strategy: model.Barrier}
		for s.Threshold = 50; s.Threshold <= 150 && yield(s, nil); {
			s.Threshold += 50
		}
	}
	err := sweep.NewPool(sweep.Options{}).Evaluate(context.Background(), barriers, []model.Measure{model.RuinProb},
		func(s *model.Scenario, r model.Result) error {
			fmt.Printf("%v: %.4f\n", s.Threshold, r.Values[0])
			return nil
		})
	fmt.Println(err)
	// Output:
	// 50: 0.2895
	// 100: 0.0734
	// 150: 0.0435
	// <nil>
}

// echo answers with the surplus. It shares passes among surpluses that end alike,
// fails at 13 and panics at 26.
type echo struct {
	busy  bool
	calls *atomic.Int64
}

func (*echo) PassKey(s model.Scenario) any { return int(s.Surplus) % 10 }

func (e *echo) Solve(_ context.Context, scenarios []model.Scenario, _ []model.Measure) []model.Result {
	if e.busy {
		return nil
	}
	e.calls.Add(1)
	e.busy = true // stays set after a panic, as a real engine's state might
	var results []model.Result
	for _, s := range scenarios {
		switch s.Surplus {
		case 13:
			results = append(results, model.Result{Err: errors.New("unlucky")})
		case 26:
			panic("index out of range")
		default:
			results = append(results, model.Result{Values: []float64{s.Surplus}})
		}
	}
	e.busy = false
	return results
}

func echoPool(options sweep.Options) (*sweep.Pool, *atomic.Int64) {
	calls := new(atomic.Int64)
	options.NewEngine = func() model.Engine { return &echo{calls: calls} }
	return sweep.NewPool(options), calls
}

func surpluses(from, to int, drawn *atomic.Int64) iter.Seq2[model.Scenario, error] {
	return func(yield func(model.Scenario, error) bool) {
		for u := from; u < to && yield(model.Scenario{Surplus: float64(u)}, nil); u++ {
			drawn.Add(1)
		}
	}
}

func TestRowsKeepTheirOrderAndFaultsTheirRow(t *testing.T) {
	const n = 40_000 // several windows
	for _, workers := range []int{1, 7} {
		var solved, drawn atomic.Int64
		pool, calls := echoPool(sweep.Options{Workers: workers, Progress: func(n int) { solved.Add(int64(n)) }})
		next, faults := 0.0, map[float64]string{}
		err := pool.Evaluate(t.Context(), surpluses(0, n, &drawn), nil, func(s *model.Scenario, r model.Result) error {
			if r.Err != nil {
				faults[next] = fmt.Sprint(r.Status(), ": ", r.Err)
			} else if s.Surplus != next || r.Values[0] != next {
				return fmt.Errorf("row %v holds %v", next, r)
			}
			next++
			return nil
		})
		want := map[float64]string{13: "failed: unlucky", 26: "failed: the engine panicked, which is a bug: index out of range"}
		if err != nil || next != n || solved.Load() != n || !reflect.DeepEqual(faults, want) || calls.Load() > 60 {
			t.Errorf("%d workers: %v after %v rows and %d calls, with %v", workers, err, next, calls.Load(), faults)
		}
	}
}

func TestStoppingDrawsFewOfABillionScenarios(t *testing.T) {
	full := errors.New("disk full")
	for want, c := range map[string]struct {
		from     int
		failFast bool
		emit     func(cancel func()) error
	}{
		"scenario 13 is failed: unlucky": {0, true, func(func()) error { return nil }},
		"disk full":                      {100, false, func(func()) error { return full }},
		"context canceled":               {100, false, func(cancel func()) error { cancel(); return nil }},
	} {
		var drawn atomic.Int64
		ctx, cancel := context.WithCancel(t.Context())
		pool, _ := echoPool(sweep.Options{Workers: 3, FailFast: c.failFast})
		err := pool.Evaluate(ctx, surpluses(c.from, 1e9, &drawn), nil, func(*model.Scenario, model.Result) error { return c.emit(cancel) })
		cancel()
		if err == nil || err.Error() != want || drawn.Load() > 1e5 {
			t.Errorf("got %v after %d scenarios, want %q", err, drawn.Load(), want)
		}
	}
}

func TestAPanicInTheScenariosIsAnError(t *testing.T) {
	err := sweep.NewPool(sweep.Options{}).Evaluate(t.Context(), func(func(model.Scenario, error) bool) { panic("oops") }, nil, nil)
	if err == nil || !strings.Contains(err.Error(), "oops") {
		t.Errorf("got %v", err)
	}
}

// memory is a sink that keeps its rows.
type memory [][]any

func (m *memory) Write(row []any) error {
	*m = append(*m, append([]any{}, row...))
	return nil
}
func (*memory) Commit() error { return nil }
func (*memory) Discard()      {}

func TestRowsAreTheSameForAnyNumberOfWorkers(t *testing.T) {
	study, err := sweep.Load("../configs/singer.toml", "horizon=30", "sweep.claim_size.shape=[3, 4]", "sweep.surplus=[10, 300]")
	if err != nil {
		t.Fatal(err)
	}
	var one, many memory
	for workers, sink := range map[int]*memory{1: &one, 5: &many} {
		if summary, err := study.Run(t.Context(), sink, sweep.Options{Workers: workers}); err != nil || summary.Rows[model.OK] != 1080 {
			t.Fatal(summary, err)
		}
	}
	if !reflect.DeepEqual(one, many) {
		t.Error("the rows differ")
	}
}
