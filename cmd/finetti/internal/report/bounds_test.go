package report

import (
	"errors"
	"os"
	"path/filepath"
	"testing"

	"github.com/finetti/finetti/sinks"
	"github.com/finetti/finetti/sweep"
)

func TestASweepGetsBoundsWhereTheyApply(t *testing.T) {
	const text = `[model]
surplus = 4
premium = 2
horizon = 10
claim_size = 5
claim_wait = { dist = "geometric", p = 0.2 }
strategy = "threshold"
threshold = 4
dividend = 1
[sweep]
`
	for _, c := range []struct {
		set     []string
		bounded bool
	}{
		{[]string{"sweep.threshold=[2,6]"}, true},
		{[]string{"sweep.threshold=[2,6]", "horizon=inf", "discount=0.9"}, false},
		{[]string{"sweep.threshold=[2,6]", "strategy=fund", "deposit=1", "invest_above=0"}, false},
		{[]string{"sweep.premium=[2,3]"}, false},
	} {
		dir := t.TempDir()
		path, output := filepath.Join(dir, "s.toml"), filepath.Join(dir, "s.parquet")
		if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
			t.Fatal(err)
		}
		study, err := sweep.Load(path, c.set...)
		if err != nil {
			t.Fatal(err)
		}
		sink, err := sinks.Create(output, study.Schema(), sinks.Options{})
		if err != nil {
			t.Fatal(err)
		}
		_, err = study.Run(t.Context(), sink, sweep.Options{})
		if err := errors.Join(err, sink.Commit()); err != nil {
			t.Fatal(err)
		}
		loaded, err := load(t.Context(), output)
		if err != nil {
			t.Fatal(err)
		}
		p := loaded.arrange(t.Context())
		bounds := p.Insurers[0].Bounds
		if len(bounds) > 0 != c.bounded {
			t.Errorf("%v: got the bounds %v", c.set, bounds)
		}
		for i, b := range bounds { // one for each point of the frontier
			if b[0] != p.Ruin[i] || b[1] < p.Value[i] {
				t.Errorf("%v: the bound is %v where a rule has %v and %v", c.set, b, p.Ruin[i], p.Value[i])
			}
		}
	}
}
